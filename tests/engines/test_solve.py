import json
import math

import pytest
from support import DATA, PLANTS, close, known_model, run

import rpgt
from rpgt.engines.interface import Answer, Interrupted

OVERLAP = DATA / "overlap" / "two_crews_lognormal.yaml"
RIGHT = json.loads(OVERLAP.with_suffix(".json").read_text())["measures"]


@pytest.mark.parametrize("name", PLANTS)
def test_the_papers_plants_are_exact_and_their_kernels_add_up(name):
    solution = rpgt.solve(known_model(name), exact=True)
    assert solution.exact is True and solution.errors == dict.fromkeys(solution, 0) and not solution.state_errors
    for state, time in solution.regeneration_times.items():
        assert sum(p for (i, _), p in solution.transition_probabilities.items() if i == state) == close(1)
        assert solution.sojourn_times[state] <= time * (1 + 1e-12)


def test_the_kernel_of_a_standby_with_a_fixed_repair(tmp_path):
    model = rpgt.Model().add_state("a").add_state("b").add_state("c", "failed")
    model.add_activity("fix", "deterministic(value=50)").add_transition("a", "b", 0.01).add_transition("b", "c", 0.01)
    solution = rpgt.solve(model.add_transition("b", "a", after="fix").add_transition("c", "b", after="fix"))
    kept = math.exp(-0.5)
    assert solution.transition_probabilities == close({("a", "b"): 1, ("b", "a"): kept, ("b", "b"): 1 - kept})
    assert solution.sojourn_times == close({"a": 100, "b": 100 * (1 - kept)})
    assert solution.regeneration_times == close({"a": 100, "b": 50})
    rpgt.save(model, path := tmp_path / "standby.yaml")
    assert json.loads(run("solve", path, "--kernel", "--json").stdout)["transition_probabilities"]["b"]["a"] == close(
        kept
    )
    assert "b b 0.3934693 1" in " ".join(run("solve", path, "--kernel").stdout.split())


def test_an_overlap_goes_to_phases_and_shows_its_error():
    solution = rpgt.solve(rpgt.load(OVERLAP))
    assert (solution.method, solution.exact, solution.base) == ("phases", False, None)
    assert not solution.path_probabilities and not solution.transition_probabilities
    assert solution["unavailability"] == close(RIGHT["unavailability"], 1e-6) and solution.errors["unavailability"] > 0
    assert "±" in repr(solution) and "±" in solution._repr_html_()
    printed = run("solve", OVERLAP, "--kernel").stdout
    assert "±" in printed and "found by phases" in printed and "need regeneration points" in printed
    found = json.loads(run("solve", OVERLAP, "--json").stdout)
    assert (found["exact"], found["errors"], found["base"]) == (False, solution.errors, None)


def test_exact_refuses_and_names_the_state_and_the_clocks():
    model = rpgt.load(OVERLAP)
    with pytest.raises(rpgt.RpgtError, match="no exact answer") as raised:
        rpgt.solve(model, exact=True)
    assert all(name in str(raised.value) for name in model.activities)
    assert any(f" in {state}" in str(raised.value) for state in model.graph)
    with pytest.raises(rpgt.RpgtError, match="'auto' finds one"):
        rpgt.solve(model, method="circuits")
    with pytest.raises(rpgt.RpgtError, match="no exact answer"):
        rpgt.solve(known_model("centrifuge"), method="simulation", exact=True)


def test_a_simulation_repeats_unless_given_another_seed():
    model = known_model("hybrid_boiler")
    first, again, other = (rpgt.solve(model, method="simulation", seed=seed) for seed in (None, None, 5))
    assert first["mtsf"] == again["mtsf"] != other["mtsf"] and first.method == "simulation"
    assert 0 < first.errors["unavailability"] <= 0.01 * first["unavailability"]
    assert abs(first["availability"] - 0.664948) < 2 * first.errors["availability"]


@pytest.mark.parametrize(
    "options", [{"precision": 5}, {"precision": "fine"}, {"seed": -1}, {"seed": 0.5}, {"exact": "no"}, {"method": "x"}]
)
def test_bad_options(options):
    with pytest.raises(rpgt.RpgtError, match=next(iter(options))):
        rpgt.solve(known_model("centrifuge"), **options)


@pytest.mark.parametrize("so_far", [None, Answer("simulation", {"mtsf": 5000.0}, {"mtsf": 400.0}, notes=["too few"])])
def test_an_interrupt_prints_what_is_known(monkeypatch, tmp_path, so_far):
    def interrupted(*_):
        raise KeyboardInterrupt if so_far is None else Interrupted(so_far)

    monkeypatch.setattr("rpgt.engines.simulation.engine.answer", interrupted)
    unit = {"count": 2, "failure": "weibull(shape=2, mean=990)", "repair": "lognormal(mean=10, sd=5)"}
    plant = {
        "units": {f"u{at}": unit for at in range(20)},
        "system": {"crews": "unlimited", "failures_while_failed": True},
    }
    rpgt.save(rpgt.from_dict(plant), path := tmp_path / "plant.yaml", units=True)
    done = run("solve", path)
    assert done.exit_code == 130 and f"{(1 - 0.01**2) ** 20:.7g}" in done.stdout
    assert ("5000 ± 400" in done.stdout and "too few" in done.stderr) if so_far else "mtsf is unknown" in done.stdout
