"""An equipment list is a whole model, however a spreadsheet writes it."""

import math

import pandas as pd
import pytest
from support import close, load_text, run

import rpgt
from rpgt.formats.cells import write_workbook
from rpgt.units.point import plant_at
from rpgt.units.retell import is_list


def availability(model):
    return rpgt.solve(model)["availability"]


@pytest.fixture(scope="module")
def expected():
    units = {"pump": {"count": 2, "mtbf": 1000, "mttr": 24}, "fan": {"mtbf": 8760, "mttr": 12}}
    return availability(rpgt.from_dict({"units": units}))


@pytest.mark.parametrize(
    "text",
    [
        "Name,Quantity,MTBF,MTTR\npump,2,1000,24\nfan,,8760,12",
        "Plant list, 2024\n\nmttr,EQUIPMENT,Qty.,Required,M.T.B.F.\n24,P-101/A,2,1,1000\n12,21,1,all,8760\n,Total,3,,",
        "Item;No. installed;MTBF (h);MTTR (days)\npump;2;1000;1\nfan;1;1 year;0,5",
        "Item,Name,Quantity,Failure rate (per year),Repair rate [1/day]\n1,pump,2,8.76,1\n2,fan,1,1,2",
        "Name,Quantity,Failure law,MTBF,Repair law,Location\n"
        'pump,2,exponential(mean=1000),,"gamma(shape=1, mean=24)",hall\n'
        "fan,1,,8760,exponential(mean=12),roof",
        "Name\tCount\tMTBF\tMTTR\n\t\thours\thours\npump\t2\t1000\t24\nfan\t1\t8760\t12",
        "Name,Tag,Quantity,Failures per million hours,MTTR\nmotor,M1,2,1000,24 h\nmotor,M2,1,114.15525114155251,12:00",
    ],
    ids=["plain", "title", "units", "rates", "laws", "two rows", "tags"],
)
def test_a_list_in_any_usual_form(tmp_path, text, expected):
    model = load_text(tmp_path, text, "list.csv")
    assert is_list(model)
    assert availability(model) == close(expected, rel=1e-7)


def test_crews_come_from_the_settings_or_beside_the_file(tmp_path):
    rows = [["Name", "Quantity", "MTBF", "MTTR"], ["pump", "n", 1000, 24], ["fan", 1, 8760, 12]]
    sheets = {"list": rows, "settings": [["key", "value"], ["crews", 3]], "parameters": [["name", "value"], ["n", 2]]}
    write_workbook(tmp_path / "list.xlsx", sheets)
    frame = pd.DataFrame([[2 if cell == "n" else cell for cell in row] for row in rows[1:]], columns=rows[0])
    units = {"pump": {"count": 2, "mtbf": 1000, "mttr": 24}, "fan": {"mtbf": 8760, "mttr": 12}}
    expected = availability(rpgt.from_dict({"units": units, "system": {"crews": 3}}))
    assert (
        availability(rpgt.load(tmp_path / "list.xlsx"))
        == availability(rpgt.from_pandas(frame, crews="unlimited"))
        == close(expected)
    )
    assert "There are 2 repair crews" in " ".join(run("solve", tmp_path / "list.xlsx", "--crews", 2).stdout.split())


def test_capacity_is_each_running_members_share(tmp_path):
    solution = rpgt.solve(
        load_text(tmp_path, "Name,Quantity,Capacity (%),MTBF,MTTR\npump,3,50,9,1", "list.csv", crews=3)
    )
    up = [0.1**3, 3 * 0.9 * 0.1**2, 3 * 0.9**2 * 0.1 + 0.9**3]
    assert [solution["reduced_availability"], solution["mean_capacity"]] == close([up[1], up[1] / 2 + up[2]])


@pytest.mark.parametrize("ending", ["xlsx", "csv"])
@pytest.mark.parametrize("saved", ["yaml", "xlsx"])
def test_the_example_is_a_model_and_is_saved_as_units(tmp_path, ending, saved):
    assert run("example", "equipment", "-o", path := tmp_path / f"list.{ending}").exit_code == 0
    assert run("convert", path, tmp_path / f"units.{saved}", "--units").exit_code == 0
    assert dict(rpgt.solve(rpgt.load(tmp_path / f"units.{saved}"))) == dict(rpgt.solve(rpgt.load(path)))
    assert run("example", "equipment", "-o", path).exit_code != 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Name,MTBF,MTTR\npump,,24", "cell A2: 'pump' needs an MTBF"),
        ("Name,MTBF,MTTR\npump,TBD,24", "cell B2: .*not a number"),
        ("Name,MTBF,MTTR\npump,-5,24", "cell B2: .*more than 0"),
        ("Name,MTBF,MTTR\npump,9,1\npump,8,1", "cell A3: .*listed at cell A2 too"),
        ("Name,MTBF,MTTR\n,9,1", "cell B2: this row has no name"),
        ("Name,MTBF,Failure rate,MTTR\npump,9,0.1,1", "cell C2: .*both MTBF and Failure rate"),
        ("Name,Quantty,MTBF,MTTR\npump,2,9,1", "cell B1: .*did you mean 'Quantity'"),
        ("Name,Quantity,Needed,MTBF,MTTR\npump,2,3,9,1", "cell C2: .*more than its count"),
        ("Name,Quantity,MTBF,MTTR\npump,1.5,9,1", "cell B2: .*whole number"),
        ("Name,MTBF,MTTR,Unit\npump,9,1,days", "cell D1: a column of units is not read"),
        ("Name,Failure law,MTTR\npump,900,1", "cell B2: .*is no law"),
        ("Name,MTBF\npump,900", "needs a column headed MTTR"),
        ("MTBF,MTTR\n900,1", "needs a column headed Name"),
        ("Name,MTBF,MTTR", "no rows"),
    ],
    ids=lambda text: text[-22:],
)
def test_a_fault_names_its_cell(tmp_path, text, message):
    with pytest.raises(rpgt.ModelError, match=message) as caught:
        load_text(tmp_path, text, "list.csv")
    assert len(caught.value.faults) == 1


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("Name,MTBF,MTTR (days)\npump,900,1", "no unit under 'MTBF' are taken to be in days"),
        ("Name,Spares,MTBF,MTTR\npump,2,900,1", "numbers under 'Spares' are not used"),
        ("Name,Spares,MTBF,MTTR\npump,1,900,1", "numbers under 'Spares' are not used"),
    ],
)
def test_what_is_not_used_or_is_assumed_is_said(tmp_path, text, doubt):
    with pytest.warns(rpgt.RpgtWarning, match=doubt):
        load_text(tmp_path, text, "list.csv")


def test_five_thousand_rows_load(tmp_path):
    text = "Name,MTBF,MTTR\n" + "".join(f"P-{n},{10**6 + n},{1 + n % 7}\n" for n in range(5000))
    found = plant_at(load_text(tmp_path, text, "list.csv"))
    assert (len(found.plant.units), found.laws["P-4999_repair"].mean, found.least_states()) == (5000, 2, math.inf)


def test_a_law_in_a_list_may_be_fitted_to_records(tmp_path):
    (tmp_path / "lives.csv").write_text("hours\n" + "".join(f"{hours}\n" for hours in (20, 70, 110, 200)))
    (tmp_path / "list.csv").write_text(
        'Name,Failure law,MTTR (h)\npump,"{records: lives.csv, law: exponential}",5\nfan,lives.csv,1\n'
    )
    laws = plant_at(rpgt.load(tmp_path / "list.csv")).laws
    assert (laws["pump_failure"].mean, laws["fan_failure"].mean) == (close(100), pytest.approx(100, rel=0.3))


def test_a_column_that_seems_to_leave_rows_out_is_pointed_out(tmp_path):
    (tmp_path / "list.csv").write_text("Name,MTBF,MTTR,Include\nA,100,2,yes\nB,200,3,no\n")
    with pytest.warns(rpgt.RpgtWarning, match="'Include' is not used"):
        rpgt.load(tmp_path / "list.csv")
