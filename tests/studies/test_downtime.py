import json

import pytest
import yaml
from support import DATA, close, run

import rpgt

SERIES = {"kiln": {"mtbf": 900, "mttr": 30}, "fan": {"mtbf": 200, "mttr": 10}, "belt": {"mtbf": 500, "mttr": 2}}
APART = {"crews": "unlimited", "failures_while_failed": True}


def unavailability(units, system=None):
    return rpgt.solve(rpgt.from_dict({"units": units, "system": system or {}}))["unavailability"]


def without(units, name):
    return {other: unit for other, unit in units.items() if other != name}


def with_spare(units, name):
    count = units[name].get("count", 1)
    return units | {name: {"running": count} | units[name] | {"count": count + 1}}


@pytest.mark.parametrize("law", ["exponential(mean={})", "weibull(shape=2, mean={})"])
def test_a_series(law):
    units = {name: {"failure": law.format(unit["mtbf"]), "mttr": unit["mttr"]} for name, unit in SERIES.items()}
    table = rpgt.downtime(rpgt.from_dict({"units": units}))
    loads = {name: unit["mttr"] / unit["mtbf"] for name, unit in SERIES.items()}
    whole = sum(loads.values())
    assert list(table.index) == ["fan", "kiln", "belt"] and table.attrs["unavailability"] == close(whole / (1 + whole))
    for name, load in loads.items():
        assert table.loc[name, "share"] == close(load / whole, 1e-6)
        assert table.loc[name, "if_perfect"] == close((whole - load) / (1 + whole - load))
        assert table.loc[name, "with_spare"] == close(unavailability(with_spare(units, name)), 1e-5)


@pytest.mark.parametrize("system", [{}, APART, APART | {"crews": 4}])
def test_changes_are_those_of_the_plant_typed_anew(system):
    units = SERIES | {"belt": {"count": 2, "running": 1, "mtbf": 50, "mttr": 20}}
    table = rpgt.downtime(rpgt.from_dict({"units": units, "system": system}))
    assert (
        list(table) == ["share", "if_perfect", "with_spare"]
        and table.attrs["exact"]
        and table["share"].sum() == close(1)
    )
    for name in units:
        assert table.loc[name, "if_perfect"] == close(unavailability(without(units, name), system))
        assert table.loc[name, "with_spare"] == close(unavailability(with_spare(units, name), system))


def test_a_stop_belongs_to_the_unit_that_began_it():
    """With rates a and b to fail and 1 to be mended, a stop that the first began lasts T1, by first-step equations."""
    a, b = 0.2, 0.6
    # T1 = (1 + b·T12)/(1 + b), T2 = (1 + a·T12)/(1 + a), T12 = (1 + T1 + T2)/2
    both = (1 + 1 / (1 + b) + 1 / (1 + a)) / (2 - b / (1 + b) - a / (1 + a))
    first, second = a * (1 + b * both) / (1 + b), b * (1 + a * both) / (1 + a)
    units = {"a": {"failure": a, "mttr": 1}, "b": {"failure": b, "mttr": 1}}
    assert rpgt.downtime(rpgt.from_dict({"units": units, "system": APART}))["share"]["a"] == close(
        first / (first + second)
    )


def test_the_spare_of_a_warm_standby_is_cold():
    pump = {"count": 2, "running": 1, "failure": 0.02, "standby_failure": 0.01, "mttr": 10}
    weights = [1, 0.3, 0.3 * 0.3, 0.3 * 0.3 * 0.2]
    assert rpgt.downtime(rpgt.from_dict({"units": {"pump": pump}}))["with_spare"]["pump"] == close(
        weights[3] / sum(weights)
    )


def test_simulated_differences_carry_their_own_smaller_error(monkeypatch):
    units = {name: unit | {"count": 2, "running": 1, "mtbf": unit["mtbf"] / 3} for name, unit in SERIES.items()}
    model = rpgt.from_dict({"units": units})
    right = rpgt.downtime(model)
    monkeypatch.setattr("rpgt.studies.downtime.unavailability", lambda _: None)
    table = rpgt.downtime(model)
    for column in right:
        assert ((table[column] - right[column]).abs() <= 2 * table[f"{column} error"]).all()
    assert table.attrs["gain_errors"]["with_spare"]["belt"] < table.attrs["errors"]["unavailability"]


def test_the_command(tmp_path):
    rpgt.save(rpgt.from_dict({"units": SERIES}), path := tmp_path / "plant.yaml", units=True)
    found = json.loads(run("downtime", path, "--json", "--plot", tmp_path / "worst.svg").stdout)
    assert found["columns"]["unit"] == ["fan", "kiln", "belt"] and "<svg" in (tmp_path / "worst.svg").read_text()
    assert "57.25" in run("downtime", path).stdout
    assert "described by its units" in run("downtime", "centrifuge").stderr


def test_a_perfect_unit_sets_off_nothing():
    model = rpgt.load(DATA / "units" / "knock_on.yaml")
    text = (DATA / "units" / "knock_on.yaml").read_text().replace("rate: lambda/2", "rate: 0")
    right = rpgt.solve(rpgt.from_dict(yaml.safe_load(text)))["unavailability"]
    assert rpgt.downtime(model)["if_perfect"]["drive"] == close(right)


def test_another_crew():
    units = {name: unit | {"count": 2} for name, unit in SERIES.items()}
    table = rpgt.downtime(rpgt.from_dict({"units": units}))
    assert list(table.attrs["with_crew"].values()) == close([unavailability(units, {"crews": 2})])


def test_a_spare_stands_by_even_if_running_allows_more():
    pump, turns = {"running": "1 + demand.high", "mtbf": 100, "mttr": 10}, [("high", "low"), ("low", "high")]
    demand = {"states": ["high", "low"], "transitions": [{"from": a, "to": b, "rate": 1} for a, b in turns]}
    table = rpgt.downtime(rpgt.from_dict({"units": {"pump": pump}, "environment": {"demand": demand}}))
    assert table["with_spare"]["pump"] == close(0.01 / 1.11)
