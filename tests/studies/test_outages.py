import json
import re
from datetime import datetime, time

import pandas as pd
import pytest
from support import run

import rpgt

pytestmark = pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
WINDOW = ("2024-03-13", "2024-03-17")
LOG = """Equipment,Start,End,Reason
P-1,2024-03-14 18:00,2024-03-15 02:00,leak
Fan,2024-03-16 12:00,,belt
p-1 ,2024-03-14 08:00,2024-03-14 20:00,seal
P-1,2024-03-12 20:00,2024-03-13 02:00,test
P-1,2024-03-16 09:00,2024-03-16 08:00,slip
Idle,2024-01-01 00:00,2024-01-02 00:00,test
"""


@pytest.fixture
def log(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    return tmp_path / "log.csv"


def test_it_sums_and_says_what_it_merged_or_dropped(log):
    with pytest.warns(
        rpgt.RpgtWarning, match=r"ending before the start \(row 6\).*outside.*open.*cut.*1 row is merged"
    ):
        frame = rpgt.outages(log, window=WINDOW)
    assert frame.loc["P-1"].to_dict() == {"outages": 2, "downtime": 20, "availability": 76 / 96, "mtbf": 38, "mttr": 10}
    assert frame.loc[["Fan", "Idle"], "downtime"].tolist() == [12, 0]
    assert rpgt.outages(log, window=WINDOW, skip={"reason": "test"}).loc["P-1", "downtime"] == 18
    assert rpgt.outages(log, only={"Reason": ["seal", "test"]}).loc["P-1", "downtime"] == 18


@pytest.mark.parametrize(
    "text",
    [
        "Outages of March\n\nAsset ID;Date Down;Date Up\nA;14.03.2024 22:00;15.03.2024 04:00",
        "Machine,FailureTime,RestoredAt,Estimated end\nA,2024-03-14T22:00+01:00,2024-03-15T03:00Z,2024-04-01",
        "Tag,Start date,Start time,End date,End time\nA,3/14/2024,10:00 PM,3/15/2024,4:00 AM",
        "Equipment,Date,From,To\nA,14-Mar-24,22:00,04:00",
        "Unit,Stopped,Duration (min)\nA,2024-03-14 22:00,360",
        "Unit,Down Time,Up Time\nA,2024-03-14 22:00,2024-03-15 04:00",
        "Unit,Stop,Restart\nA,2024-03-14 22:00,2024-03-15 04:00",
        "Unit,Start,Stop\nA,45365.9166666667,45366.1666666667",
        "Lift,Reported,Closed,Cause\nA,2024-03-14 22:00,2024-03-15 04:00,door",
    ],
)
def test_layouts_of_the_same_stop(tmp_path, text):
    (tmp_path / "log.csv").write_text(text)
    assert rpgt.outages(tmp_path / "log.csv", window=WINDOW).loc["A", "downtime"] == pytest.approx(6)


def test_workbooks_and_timestamps_across_a_change_of_the_clocks(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Equipment", "Start date", "Start time", "End"])
    book.active.append([21, datetime(2024, 3, 31), time(1), datetime(2024, 3, 31, 4)])
    book.save(tmp_path / "log.xlsx")
    assert rpgt.outages(tmp_path / "log.xlsx").loc["21", "downtime"] == 3
    stamps = pd.to_datetime(["2024-03-31 01:00", "2024-03-31 04:00"]).tz_localize("Europe/Berlin")
    frame = pd.DataFrame({"x": [21], "y": stamps[:1], "z": stamps[1:], "w": 0})
    assert rpgt.outages(frame, unit="x", start="y", end="z").loc["21", "downtime"] == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Unit,Start,End\nA,01/02/2024,03/02/2024", "--day-first or --month-first"),
        ("Unit,Start,End\nA,2024-02-01 10:00Z,2024-02-01 12:00", "cell C2.*has no time zone"),
        ("Unit,Start,End\nA,2024-02-01,soon", "cell C2: cannot read 'soon'"),
        ("Unit,Start,Downtime\nA,2024-02-01,5", "say the unit of 'Downtime'"),
        ("Unit,x,y,z\nA,2024-02-01,2024-02-02,2024-02-03", "name it with --start"),
    ],
)
def test_what_is_in_doubt_is_asked(tmp_path, text, message):
    (tmp_path / "log.csv").write_text(text)
    result = run("outages", tmp_path / "log.csv")
    assert result.exit_code == 2 and re.search(message, result.stderr)


def test_the_saved_list_is_a_plant(log, tmp_path):
    result = run("outages", log, "--window", *WINDOW, "--skip", "Reason=belt", "-o", tmp_path / "list.xlsx", "--json")
    assert json.loads(result.stdout)["equipment"]["P-1"]["mtbf"] == 38 and "leaves out" in result.stderr
    assert rpgt.solve(rpgt.load(tmp_path / "list.xlsx"))["availability"] == pytest.approx(76 / 96)


@pytest.mark.parametrize(
    ("headings", "told"),
    [
        ("ACTSTART,ACTFINISH", "dates under 'ACTSTART' and 'ACTFINISH'"),
        ("Tripped,Synchronised", "dates under 'Tripped' and 'Synchronised'"),
        ("Stop time,Start time", "'Stop time' comes before 'Start time'"),
        ("Stopped,Started", "'Stopped' comes before 'Started'"),
    ],
)
def test_the_dates_tell_what_the_headings_do_not(tmp_path, headings, told):
    rows = "A,2024-03-01 08:00,2024-03-01 10:00\nA,2024-03-05 00:00,2024-03-05 03:00"
    (tmp_path / "log.csv").write_text(f"Machine,{headings}\n{rows}")
    with pytest.warns(rpgt.RpgtWarning, match=told):
        assert rpgt.outages(tmp_path / "log.csv").loc["A", "downtime"] == 5


def test_the_wait_for_a_repair_is_downtime_too():
    log = {"Unit": ["A"], "Repair start": ["2024-03-01 09:00"], "Failure time": ["2024-03-01 08:00"]}
    with pytest.warns(rpgt.RpgtWarning, match="from 'Failure time', and not from 'Repair start'"):
        assert rpgt.outages(log | {"Repair end": ["2024-03-01 10:00"]}).loc["A", "downtime"] == 2
    log = {"Unit": ["A"], "Failure time": ["2024-03-01 08:00"], "Repair time (min)": [90]}
    assert rpgt.outages(log).loc["A", "downtime"] == 1.5


@pytest.mark.parametrize("end", ["1900-01-01 00:00", "2099-12-31 00:00", "TBD"])
def test_a_stand_in_for_an_open_end_stretches_no_window(end):
    log = {"Unit": ["A", "A"], "Start": ["2024-03-01", "2024-03-02"], "End": [end, "2024-03-03"]}
    with pytest.warns(rpgt.RpgtWarning, match=r"still open.*\(row 0\).*merged.*\(row 1\)"):
        assert rpgt.outages(log).attrs["hours"] == 48


def test_a_mistyped_year_is_pointed_out():
    days = [f"2024-03-{day}" for day in range(10, 25)] + ["2042-03-25"]
    with pytest.warns(rpgt.RpgtWarning, match="no date from 2024-03-24 01:00:00 to 2042-03-25"):
        rpgt.outages({"Unit": ["A"] * 16, "Start": days, "End": [f"{day} 01:00" for day in days]})


@pytest.mark.parametrize(
    "spelling",
    ["%a %b %d %H:%M:%S %Y", "%H:%M %d/%m/%Y", "%Y-%m-%d %H:%M (UTC)", "%Y-%m-%dT%H:%M+01:00[Europe/Paris]"],
)
def test_more_spellings(spelling):
    start, end = (pd.Timestamp(f"2024-03-{rest}").strftime(spelling) for rest in ("13 08:00", "14 10:30"))
    assert rpgt.outages({"Unit": ["A"], "Start": [start], "End": [end]}).loc["A", "downtime"] == 26.5


def test_a_final_stop_makes_no_other_machine():
    log = {"Unit": ["Pump", "pump."], "Start": ["2024-03-01", "2024-03-03"], "End": ["2024-03-02", "2024-03-04"]}
    with pytest.warns(rpgt.RpgtWarning, match="are one machine"):
        assert rpgt.outages(log)["outages"].to_dict() == {"Pump": 2}
