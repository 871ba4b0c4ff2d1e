"""Shares and differences against the product form of a queue whose repairs have one rate."""

import pytest
from simulation_coverage import one_crew

import rpgt
from rpgt.engines.interface import Question
from rpgt.engines.simulation.plant import variants
from rpgt.studies.downtime import with_spare


def compared(plant, changes, monkeypatch):
    monkeypatch.setattr(variants, "budget_for", lambda _: 4_000_000)
    question = Question(rpgt.from_dict(plant), precision=0.1)
    return variants.compared(question, changes, {unit.name: with_spare(unit) for unit in question.plant.plant.units})


@pytest.mark.parametrize("scale", [1, 1e4])
def test_a_perfect_unit(scale, monkeypatch):
    rows = [(2, 1, scale * (300 + 60 * at)) for at in range(10)]
    plant, exact = one_crew(rows, 5)
    found = compared(plant, [("u0", "if_perfect"), ("u9", "if_perfect")], monkeypatch)
    assert sum(share.value for share in found.shares.values()) == pytest.approx(1)
    for unit, others in (("u0", rows[1:]), ("u9", rows[:9])):
        value, error = found.differences[unit, "if_perfect"]
        expected = one_crew(others, 5)[1]["unavailability"] - exact["unavailability"]
        assert value == pytest.approx(expected, abs=2 * error)
        assert error < 0.6 * -expected


def test_a_spare_and_another_crew_against_their_diagrams(monkeypatch):
    def plant(count=2, crews=1):
        units = {"a": {"count": count, "running": 1, "mtbf": 100, "mttr": 9}, "b": {"count": 2, "mtbf": 150, "mttr": 6}}
        return {"units": units, "system": {"crews": {"fitter": crews}}}

    found = compared(plant(), [("a", "with_spare"), ("fitter", "with_crew")], monkeypatch)
    own = rpgt.solve(rpgt.from_dict(plant()))["unavailability"]
    for change, changed in {("a", "with_spare"): plant(count=3), ("fitter", "with_crew"): plant(crews=2)}.items():
        value, error = found.differences[change]
        assert value == pytest.approx(rpgt.solve(rpgt.from_dict(changed))["unavailability"] - own, abs=2 * error)
        assert error < 0.1 * -value
