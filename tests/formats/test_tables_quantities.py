"""Units of measure, mean times and notes in tables."""

import datetime
import warnings

import openpyxl
import pandas as pd
import pytest
from support import DATA, close, load_text

import rpgt

pytestmark = pytest.mark.filterwarnings("error::rpgt.RpgtWarning")

STATES = [("name", "status"), ("ok", "Operative"), ("out", "failed")]
SYMBOLS = [("from", "to", "rate"), ("ok", "out", "lambda"), ("out", "ok", "1/mttr")]


def load(tmp_path, time_unit="hour", formats=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in ({"model": [("key", "value"), ("time_unit", time_unit)], "states": STATES} | sheets).items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    for sheet, cell, layout in formats:
        book[sheet][cell].number_format = layout
    book.save(tmp_path / "pump.xlsx")
    return rpgt.load(tmp_path / "pump.xlsx")


def assert_pump(model, life=500, repair=36):
    solution = rpgt.solve(model)
    assert (solution["mtsf"], solution["mean_down_time"]) == close((life, repair))


def moves(heading, failure, repair):
    return [("from", "to", heading), ("ok", "out", failure), ("out", "ok", repair)]


@pytest.mark.parametrize(
    "rows",
    [
        moves("Rate (per year)", 17.52, "8760/36"),
        moves("rate [1/yr]", 17.52, "1/(36 h)"),
        moves("Rate, yr⁻¹", 17.52, "1/(1.5 days)"),
        moves("rate_per_day", 0.048, "2/3"),
        moves("Rate (per 1000 h)", 2, "1000/36"),
        moves("Rate (failures per 10^6 hours)", 2000, "1/(36 h)"),
        moves("Rate (per million hours)", 2000, "1/(36 h)"),
        moves("Rate (×10⁻³/h)", 2, "1000/36"),
        moves("Rate (FIT)", 2e6, "1/(36 h)"),
        moves("rate", "17,52 / year", "1/(2160 min)"),
        moves("Mean time (days)", "500/24", 1.5),
        moves("MTBF/MTTR in minutes", 30000, "1.5 days"),
        moves("mean time", 500, datetime.timedelta(hours=36)),
        moves("mean time (days)", "500:00", "36:00:00"),
        [("from", "to", "rate"), ("", "", "per year"), *moves("", 17.52, "8760/36")[1:]],
        [("", "", "days"), *moves("mean time", "500/24", 1.5)],
        [("Current", "Next", "Mean time"), ("State", "State", "(days)"), *moves("", "500/24", 1.5)[1:]],
        [("State", None, "Mean"), ("From", "To", "days"), *moves("", "500/24", 1.5)[1:], ("Total", None, 22)],
        [("from", "to", "rate", "Unit"), ("ok", "out", 17.52, "1/year"), ("out", "ok", "2/3", "per day")],
        [("from", "to", "rate (1/h)", "mean time (days)"), ("ok", "out", 0.002, 20.8), ("out", "ok", None, 1.5)],
        [("from", "to", "rate", "after", "unit"), ("ok", "out", 0.002), ("out", "ok", None, "exp(mean=1.5)", "days")],
        [("per year", "ok", "out"), ("ok", None, 17.52), ("out", "8760/36", None)],
        [("mean time (days)", "ok", "out"), ("ok", None, "500/24"), ("out", 1.5, None)],
    ],
)
def test_units_of_transitions(tmp_path, rows):
    assert_pump(load(tmp_path, transitions=rows))


@pytest.mark.parametrize(
    "rows",
    [
        [("name", "value", "Unit"), ("lambda", 17.52, "per year"), ("mttr", 1.5, "days")],
        [("name", "value", "Unit"), ("lambda", "2*each", "1/yr"), ("each", 8.76, "1/yr"), ("mttr", 36, "h")],
        [("name", "value", "Unit"), ("lambda", 17.52, "/year"), ("mttr", 1.5, "d"), ("year", 2024), ("days", 5)],
        [("name", "value"), ("lambda", "17.52/year"), ("mttr", datetime.timedelta(days=1.5))],
        [("name", "value", "unit"), ("lambda", "c/250", "1/h"), ("c", 50, "%"), ("mttr", "mm*3", ""), ("mm", 12, "kg")],
    ],
)
def test_units_of_parameters(tmp_path, rows):
    model = load(tmp_path, parameters=rows, transitions=moves("Rate (per hour)", "lambda", "1/mttr"))
    assert_pump(model)


def test_a_heading_does_not_convert_what_a_parameter_has_converted(tmp_path):
    parameters = [("name", "value", "unit"), ("lambda", "c*all"), ("c", 0.5), ("mu", "8760/36")]
    parameters.append(("all", 35.04, "per year"))
    assert_pump(load(tmp_path, parameters=parameters, transitions=moves("rate (per year)", "lambda", "mu")))


def test_a_first_row_that_only_looks_like_units(tmp_path):
    text = "from,to,rate,notes\n2/0,1/1,1/500\n1/1,2/0,1/36\nSource: the log,,,page 4"
    assert_pump(load_text(tmp_path, text, "t.csv", failed=["1/1"]))


def test_a_cell_that_is_formatted(tmp_path):
    parameters = [("name", "value", "unit"), ("c", 0.5, "%"), ("lambda", "c/250"), ("mttr", 1.5, "days")]
    formats = [("parameters", "B2", "0%"), ("parameters", "B4", "h:mm")]
    assert_pump(load(tmp_path, formats=formats, parameters=parameters, transitions=SYMBOLS))


@pytest.mark.parametrize(
    ("law", "unit"),
    [("weibull(shape=2, mean=1.5)", "days"), ("exponential(rate=2/3)", "per day"), ("uniform(low=1, high=2)", "d")],
)
def test_units_of_laws(tmp_path, law, unit):
    rows = [("from", "to", "rate", "after"), ("ok", "out", 0.002), ("out", "ok", None, "g")]
    assert_pump(load(tmp_path, activities=[("name", "law", "unit"), ("g", law, unit)], transitions=rows))
    with pytest.raises(rpgt.ModelError, match=r"cell B2: .*cannot be put into"):
        load(tmp_path, activities=[("name", "law", "unit"), ("g", "lognormal(mu=1, sigma=1)", unit)], transitions=rows)


@pytest.mark.parametrize(
    ("time_unit", "rows", "message"),
    [
        ("hour", moves("rate (hours)", 500, 36), "cell C2: .* is a time, but a rate belongs here"),
        ("hour", moves("rate", 0.002, datetime.time(1, 30)), "cell C3: .* is a time, but a rate belongs here"),
        ("hour", moves("mean time (per year)", 2, 3), "cell C2: .* is a time, but a rate belongs here"),
        ("hour", moves("mean time", "8,760 h", 36), "cell C2: '8,760' may have a decimal mark"),
        (None, moves("rate", "2/year", 0.5), "cell C2: .* no time_unit"),
        ("hour", [("from", "to", "rate", "mtbf"), ("ok", "out", 0.002, 50)], "cell D2: .* disagree"),
    ],
)
def test_faults(tmp_path, time_unit, rows, message):
    with pytest.raises(rpgt.ModelError, match=message):
        load(tmp_path, time_unit, transitions=rows)


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"transitions": moves("rate (per shift)", 0.01, 2)}, "cell C1: the unit 'per shift' is not converted"),
        ({"transitions": moves("mean time (Tage)", 20, 2)}, "cell C1: the unit 'Tage' is not converted"),
        ({"transitions": [("from", "to", "mean", "unit"), ("ok", "out", 2, "dyas"), ("out", "ok", 2, "h")]}, "'dyas'"),
        (
            {"parameters": [("name", "value", "unit"), ("lambda", 0.1), ("mttr", 2, "dayz")], "transitions": SYMBOLS},
            "cell C3: the unit 'dayz' is not converted",
        ),
        ({"transitions": [("All rates are per year",), *moves("rate", 0.01, 2)]}, "cell A1: a title's units"),
        (
            {
                "parameters": [("name", "value", "unit"), ("lambda", 2, "per year")],
                "transitions": moves("rate", "lambda/8760", 2),
            },
            "seems to convert a parameter that its unit converts already",
        ),
    ],
)
def test_a_unit_that_is_not_used_is_named(tmp_path, sheets, message):
    with pytest.warns(rpgt.RpgtWarning, match=message):
        load(tmp_path, **sheets)


def test_a_lone_table_is_in_the_unit_of_its_heading(tmp_path):
    model = load_text(tmp_path, "from;to;Mean time (days)\nok;out;20,5\nout;ok;36 h", "t.csv", failed=["out"])
    assert model.time_unit == "day"
    assert_pump(model, 20.5, 1.5)
    with pytest.warns(rpgt.RpgtWarning, match="converted to hours"):
        assert_pump(load_text(tmp_path, "from,to,mean time\nok,out,500 h\nout,ok,1.5 days", "t.csv", failed=["out"]))


def test_durations_in_a_dataframe():
    frame = pd.DataFrame({"from": ["ok", "out"], "to": ["out", "ok"], "Mean time": pd.to_timedelta([500, 36], "h")})
    assert_pump(rpgt.from_pandas(frame, failed=["out"]))


@pytest.mark.parametrize("ending", ["yaml", "json", "xlsx", "graphml"])
def test_saving_keeps_what_was_typed(tmp_path, ending):
    rpgt.save(rpgt.load(DATA / "faults" / "with_units.yaml"), tmp_path / f"m.{ending}")
    model = rpgt.load(tmp_path / f"m.{ending}")
    assert model.parameters == {"lambda": "17.52/year", "mttr": "1 day", "caught": "98%"}
    assert model.graph["one"]["none"][0]["rate"] == "2000000 FIT"


@pytest.mark.parametrize("ending", ["csv", "tra", "drn"])
def test_exported_rates_are_converted(tmp_path, ending):
    with warnings.catch_warnings(action="ignore"):
        rpgt.save(rpgt.load(DATA / "faults" / "with_units.yaml"), tmp_path / f"m.{ending}")
    model = rpgt.load(tmp_path / f"m.{ending}", failed=["none"] if ending == "csv" else [])
    assert rpgt.solve(model)["mtsf"] == close(8051.765, 1e-7)


def test_prism_gets_converted_constants(tmp_path):
    rpgt.save(rpgt.load(DATA / "faults" / "with_units.yaml"), tmp_path / "m.prism")
    lines = [line for line in (tmp_path / "m.prism").read_text().splitlines() if line.startswith("const")]
    assert [eval(line.partition("=")[2].strip("; ")) for line in lines] == close([0.002, 24, 0.98])


def test_notes_survive_every_conversion(tmp_path):
    model = load(
        tmp_path,
        parameters=[("name", "value", "Meaning"), ("lambda", 0.002, "seal leak"), ("mttr", 36)],
        states=[("name", "status", "Remarks", "x", "y"), ("ok", "working", "as new", 0, 1.5), ("out", "failed")],
        transitions=[("Line 2",), (*SYMBOLS[0], "Cause", "notes"), (*SYMBOLS[1], "wear", "p. 4: log"), SYMBOLS[2]],
        notes=[("From the log", 2024)],
    )
    for ending in ("yaml", "xlsx", "graphml", "json"):
        rpgt.save(model, tmp_path / f"m.{ending}")
        model = rpgt.load(tmp_path / f"m.{ending}")
        assert model.description == "Line 2\nFrom the log 2024"
        assert model._descriptions == {("parameters", "lambda"): "seal leak"}
        assert model.graph.nodes["ok"] == {"status": "up", "pos": (0, 1.5), "description": "as new"}
        assert model.graph["ok"]["out"][0]["description"] == "Cause: wear; p. 4: log"
