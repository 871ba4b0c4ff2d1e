import csv
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import CASES, PLANTS, close, known_answer, known_model, run

import rpgt
from rpgt.cli.ranges import parse_bounds, parse_values
from rpgt.engines.regenerative.batch import chunk_size
from rpgt.model.compiled import compile_model

TABLE_1 = ["sweep", "hybrid_boiler", "--vary", "m=0.1:0.2:3", "--vary", "h=0.6,0.7,0.8"]


def unit(repair="exponential(rate=mu)"):
    model = rpgt.Model("unit").add_parameter("lambda", 0.1).add_parameter("mu", 2).add_activity("repair", repair)
    model.add_state("good").add_state("out", "failed")
    return model.add_transition("good", "out", "lambda").add_transition("out", "good", after="repair")


def test_one_command_prints_the_corrected_table_1():
    lines = [line.split() for line in run(*TABLE_1, "--measure", "availability").stdout.splitlines()]
    assert lines[-3:] == [
        ["0.1", "0.664948", "0.698774", "0.726368"],
        ["0.15", "0.567568", "0.605816", "0.637799"],
        ["0.2", "0.493671", "0.533561", "0.567568"],
    ]


@pytest.mark.parametrize("name", PLANTS + CASES)
def test_known_answers_among_other_points(name):
    model = known_model(name).add_parameter("unused", 0)
    first, value = next(iter(model.parameters.items()))
    value = float(value)
    table = rpgt.sweep(model, {first: [0.9 * value, value, 0.7 * value]})
    expected = known_answer(name)["measures"]
    assert table.iloc[1][list(expected)].to_dict() == close(expected)
    assert table.iloc[2].drop(first).to_dict() == close(dict(rpgt.solve(model, {first: 0.7 * value})))


@pytest.mark.parametrize("repair", ["exponential(rate=mu)", "weibull(shape=2, mean=1/mu)"])
def test_a_grid_of_many_chunks_keeps_its_order(repair):
    rates, repairs = np.linspace(0, 1, 250), np.geomspace(1e-3, 1e3, 70)
    table = rpgt.sweep(unit(repair), {"λ": rates, "mu": repairs})
    rate, mu = np.repeat(rates, 70), np.tile(repairs, 250)
    assert len(table) > chunk_size(compile_model(unit(repair)))
    np.testing.assert_array_equal(table[["lambda", "mu"]], np.column_stack([rate, mu]))
    np.testing.assert_allclose(table["unavailability"], rate / (rate + mu), rtol=1e-12)


def test_rates_of_zero_change_the_classes():
    table = rpgt.sweep(unit(), {"lambda": [0, 0.5], "mu": [0, 2]})
    assert table["availability"].tolist() == close([1, 1, 0, 0.8])
    assert table["mtsf"].tolist() == [np.inf, np.inf, 2, 2]


def test_random_points_with_zeros_agree_with_direct_solves():
    model, random = rpgt.example("centrifuge"), np.random.default_rng(4)
    names = ["lambda1", "lambda2", "lambda3", "a", "delta", "gamma"]
    points = pd.DataFrame(random.random((25, 6)) * (random.random((25, 6)) > 0.3), columns=names)
    for (_, point), (_, row) in zip(points.iterrows(), rpgt.sweep(model, points).iterrows(), strict=True):
        assert row.drop(names).to_dict() == close(dict(rpgt.solve(model, point.to_dict(), method="direct")))


def test_an_invalid_point_is_named_and_loses_no_other():
    with pytest.warns(rpgt.RpgtWarning, match=r"(?s)2 of the 4 points.*lambda = -1: .*negative.*lambda = nan"):
        table = rpgt.sweep(unit(), {"lambda": [2, -1, np.nan, 6]})
    assert table["availability"].tolist() == close([0.5, np.nan, np.nan, 0.25])


def test_a_point_that_the_kernel_refuses_loses_no_other():
    model = known_model("age_replacement")
    model.activities["life"] = "deterministic(value=10)"
    with pytest.warns(rpgt.RpgtWarning, match=r"(?s)1 of the 20 points.*T = 10: .*end together"):
        table = rpgt.sweep(model, {"T": range(1, 21)}, measures="availability")
    expected = [age / (age + 4) for age in range(1, 10)] + [np.nan] + [10 / 58] * 10
    assert table["availability"].tolist() == close(expected)


def test_an_undefined_measure_is_named():
    with pytest.warns(rpgt.RpgtWarning, match="odd has no value at 1 of the points, such as mu = 1"):
        rpgt.sweep(unit().add_measure("odd", "sqrt(mu - 2)"), {"mu": [1, 3]})


def test_tables_of_points_and_overrides():
    points = pd.DataFrame({"lambda": [1, 3], "mu": [1, 1]}, index=["a", "b"])
    assert rpgt.sweep(unit(), points)["availability"].to_dict() == close({"a": 0.5, "b": 0.25})
    table = rpgt.sweep(
        unit(), [{"lambda": 1}, {"lambda": 3}], parameters={"mu": "9*lambda"}, measures=["MTSF", "availability"]
    )
    assert table.to_dict("list") == {"lambda": [1, 3], "mtsf": close([1, 1 / 3]), "availability": close([0.9, 0.9])}


def test_a_number_in_a_law_can_vary():
    table = rpgt.sweep(unit("lognormal(mean=3, sd=1)"), {"repair.mean": [10, 30]})
    assert table["availability"].tolist() == close([0.5, 0.25])


def test_a_parameter_with_a_measures_name_keeps_its_column():
    table = rpgt.sweep(unit().add_parameter("mtbf", 1), {"mtbf": [10]}, parameters={"lambda": "1/mtbf"})
    assert table.iloc[0][["mtbf (parameter)", "mtbf"]].tolist() == close([10, 10.5])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({}, "needs a parameter"),
        ({"mew": [1]}, "unknown parameter"),
        ({"mu": []}, "one or more"),
        ({"mu": [[1, 2]]}, "plain list"),
        ({"mu": ["fast"]}, "must be numbers"),
        ({"mu": [1j]}, "must be numbers"),
        ({"mu": [1], "μ": [2]}, "twice"),
        ({"mu": [-1, -2]}, "no point.*mu = -1"),
        ({"mu": np.ones(4000), "lambda": np.ones(4000)}, "16,000,000 points are past the limit"),
        ([1, 2], "takes a grid"),
    ],
)
def test_refusals(values, message):
    with pytest.raises(rpgt.RpgtError, match=message):
        rpgt.sweep(unit(), values)


def test_a_general_law_is_refused():
    with pytest.raises(rpgt.RpgtError, match="general law"):
        rpgt.sweep(unit("general"), {"lambda": np.linspace(1, 2, 3000)})


def test_ranges():
    assert parse_values("0.1:0.2:11", "").tolist() == [step / 100 for step in range(10, 21)]
    assert parse_values("1e-6:1e2:9:LOG", "").tolist() == [float(f"1e{power}") for power in range(-6, 3)]
    assert parse_values("1/4, 0, 3:1:3", "").tolist() == [0.25, 0, 3, 2, 1]
    assert parse_bounds("-1:1e3", "") == (-1, 1000)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--vary m=0.1:0.01:0.2", "not a step"),
        ("--vary m=0.1:0.2", "FROM:TO:COUNT"),
        ("--vary m=0:1:5:log", "more than 0"),
        ("--vary m=0:1:1e12", "limit"),
        ("--vary m=0,05", "decimal"),
        ("--vary m=1,,2", "missing"),
        ("--vary m=h", "not a number"),
        ("", "either --vary"),
        ("--vary m=1 -o table.doc", ".csv"),
        ("--vary m=1 --plot plot.bmp", ".png"),
        ("--vary m=1,2 --plot plot.png --heat-map", "two parameters"),
        ("--vary m=1,2 --vary h=1,2 --vary m1=1,2 --plot plot.png", "one or two"),
    ],
)
def test_command_refusals(arguments, message):
    result = run("sweep", "hybrid_boiler", *arguments.split())
    assert result.exit_code == 2
    assert message in result.stderr


def test_json_is_strict():
    found = json.loads(run("sweep", "hybrid_boiler", "--vary", "m=0,-1", "--measure", "mtsf", "--json").stdout)
    assert (found["varied"], found["columns"]) == (["m"], {"m": [0, -1], "mtsf": ["inf", None]})


def test_files_in_and_out(tmp_path):
    points, table = tmp_path / "points.csv", tmp_path / "table.csv"
    points.write_text("m;h\n0,1;0,7\n0,2;0,6\n")
    run("sweep", "hybrid_boiler", "--points", points, "-o", table)
    rows = list(csv.DictReader(table.read_text("utf-8-sig").splitlines()))
    assert [float(row["availability"]) for row in rows] == close([0.698774, 0.493671], 1e-6)
    assert "input" in run("sweep", "hybrid_boiler", "--points", points, "-o", points).stderr


def test_a_workbook_has_rows_and_two_way_tables(tmp_path):
    run(*TABLE_1, "--measure", "availability", "-o", tmp_path / "table.xlsx")
    rows, two_way = (list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "table.xlsx"))
    assert rows[:2] == [("m", "h", "availability"), close((0.1, 0.6, 0.664948), 1e-6)]
    assert two_way[1:3] == [("m", 0.6, 0.7, 0.8), close((0.1, 0.664948, 0.698774, 0.726368), 1e-6)]


def test_a_masked_value_is_no_point():
    with pytest.warns(rpgt.RpgtWarning, match="no answer at 1 of the 2"):
        table = rpgt.sweep(rpgt.example("hybrid_boiler"), {"m": np.ma.array([0.1, 0.2], mask=[False, True])})
    assert table["mtsf"].isna().tolist() == [False, True]
