import json

import pandas as pd
import pytest
from support import close, run

import rpgt


def design(mttr, price, rate="lambda", time_unit="hour"):
    model = rpgt.Model(time_unit=time_unit).add_state("good").add_state("out", "failed")
    model.add_parameter(*(("lambda", 0.01) if rate == "lambda" else ("other", 1)))
    model.add_transition("good", "out", rate).add_transition("out", "good", 1 / mttr)
    return model.add_measure("profit", f"100*availability - {price}").add_measure("cost", "100 - profit")


DESIGNS = {"slow": design(20, 0), "quick": design(10, 5), "sure": design(1, 20, rate=0.01)}
# 100/(1 + 10x) - 5 = 100/(1 + 20x), and 100/(1 + 10x) - 5 = 100/1.01 - 20
CROSSINGS = [(17 - 281**0.5) / 40, (100 / (100 / 1.01 - 15) - 1) / 10]


@pytest.mark.parametrize("measure", ["profit", "cost"])
def test_only_a_change_of_the_best_is_a_crossing(measure):
    found = rpgt.versus(DESIGNS, measure, {"λ": (0.001, 0.1)})
    assert found.crossings == close(CROSSINGS) and found.exact and found.errors == [0, 0]
    assert [name for *_, name in found.ranges] == ["slow", "quick", "sure"] and found.best == "quick"
    assert found.table["profit"].to_dict() == close(
        {"slow": 100 / 1.2, "quick": 100 / 1.1 - 5, "sure": 100 / 1.01 - 20}
    )


def test_with_nothing_varied():
    found = rpgt.versus(DESIGNS, "availability", parameters={"lambda": 0.0001})
    assert (found.best, found.crossings, next(iter(found.table))) == ("quick", [], "availability")
    assert "quick has the greatest availability" in found._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"a": DESIGNS["slow"]},), "from 2 to"),
        ((list(DESIGNS.values()),), "models by name"),
        ((DESIGNS, "gain"), "slow: unknown measure"),
        ((DESIGNS, "profit", {"mu": (0, 1)}), "unknown parameter 'mu'"),
        ((DESIGNS | {"daily": design(1, 0, time_unit="day")},), "different units, hour, day"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(rpgt.RpgtError, match=message):
        rpgt.versus(*arguments)


def test_the_command(tmp_path):
    for name, model in DESIGNS.items():
        rpgt.save(model, tmp_path / f"{name}.yaml")
    paths, plot = [tmp_path / f"{name}.yaml" for name in DESIGNS], tmp_path / "designs.svg"
    found = json.loads(run("versus", *paths, "--over", "lambda=1/year:0.1/h", "--plot", plot, "--json").stdout)
    assert found["crossings"] == close(CROSSINGS) and found["columns"]["design"] == list(DESIGNS)
    assert "<svg" in plot.read_text()
    assert "quick has the greatest profit" in run("versus", *paths, "--plot", plot).stdout


def test_parameters_may_be_a_series():
    found = rpgt.versus(DESIGNS, parameters=pd.Series({"lambda": 0.001, "other": 2}))
    assert found.table["profit"]["slow"] == close(100 / 1.02)


def test_where_no_design_has_a_value_the_best_does_not_change():
    with pytest.warns(rpgt.RpgtWarning, match="has no value in part"):
        found = rpgt.versus({"slow": design(20, 0), "quick": design(10, 0)}, over={"lambda": (-1, 0.1)})
    assert found.ranges == [(-1, 0.1, "quick")]
