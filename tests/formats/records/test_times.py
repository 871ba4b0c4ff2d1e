import math

import pandas as pd
import pytest

import rpgt
from rpgt.formats.records.times import read_times

INF = math.inf


def read(tmp_path, text):
    (tmp_path / "records.csv").write_text(text, "utf-8")
    return read_times(tmp_path / "records.csv")


def rows(records):
    sample = records.sample.grouped()
    return list(zip(sample.after, sample.by, sample.count, strict=True))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "time,failed\n1.5,1\n1.5,1\n4,0\n0,0",
        "1.5\n4+\n1.5",
        "Pump lives, 2024\n\nHours run;Status;Qty\n1,5;Failed;2\n4;Suspended;1",
        "No,Life (h),Censored,Notes\n1,1.5,no,a\n2,1.5,FALSE,\n3,4,yes,b",
        "time,failed\n1.5,T\n1.5,T\n4,F",
        "time\tfailed\n(h)\t-\n1.5\tF\n1.5\tF\n4\tS",
        "after,by,count\n1.5,1.5,2\n4,,1",
        "Repair time\n1:30\n90 min\n4 h+",
    ],
)
def test_spellings_of_the_same_records(tmp_path, text):
    assert rows(read(tmp_path, text)) == [(1.5, 1.5, 2), (4, INF, 1)]


def test_a_workbook_a_dataframe_and_a_series(tmp_path):
    frame = pd.DataFrame({"Days": [1.5, 1.5, 4], "Failed": [True, True, False]})
    with pd.ExcelWriter(tmp_path / "records.xlsx") as book:
        pd.DataFrame({"About": ["the pumps"]}).to_excel(book, sheet_name="cover", index=False)
        frame.to_excel(book, sheet_name="lives", startrow=2)
    for records in map(read_times, (frame, tmp_path / "records.xlsx")):
        assert rows(records) == [(1.5, 1.5, 2), (4, INF, 1)] and records.sample.unit == "days"
    assert rows(read_times(pd.Series(pd.to_timedelta(["2 days"])))) == [(48, 48, 1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time\n5\n0", "cell A3: '0' is a failure at time zero"),
        ("time\n5\n-2\n-3", r"cell A3: '-2' is negative.*1 more row"),
        ("time,failed\n5,1\n,1", "cell A3: an empty cell is no time"),
        ("time,status\n5,1\n6,2", "cell B3: '2' does not say whether"),
        ("time,censor\n5,1\n6,0", "does not say whether"),
        ("time,kaputt\n5,1\n6,0\n7,1", "'kaputt' looks like a status"),
        ("time,count\n5,1.5", "not a whole number"),
        ("time,failed\n5,1\n1,5,1", "row 3 has more cells"),
        ("time;failed\n1.150;1", "decimal mark or a thousands"),
        ("after,by\n5,3", "before the start"),
        ("5,1\ntime,failed\n6,1", "above the header"),
        ("a,b\n1,2", "needs a column headed 'time'"),
        ("start,end\n2024-01-01,2024-01-02", "`outages` reads a log"),
        ("time\n", "no times"),
    ],
)
def test_faults_name_their_place(tmp_path, text, message):
    with pytest.raises(rpgt.RpgtError, match=message):
        read(tmp_path, text)


def test_a_total_is_no_record(tmp_path):
    with pytest.warns(rpgt.RpgtWarning, match="row 4 begins with 'Total'"):
        assert len(rows(read(tmp_path, "unit,time\nA,5\nB,6\nTotal,11"))) == 2


def test_ages_become_gaps_and_get_a_trend_test(tmp_path):
    text = "unit,time,failed\nA,90,1\nB,50,0\nA,100,0\nA,80,1\nB,45,1\nA,95,1\nB,48,1"
    with pytest.warns(rpgt.RpgtWarning) as caught:
        records = read(tmp_path, text)
    assert "its age at each event" in str(caught[0].message) and "not a renewal process" in str(caught[1].message)
    assert rows(records) == [(2, INF, 1), (3, 3, 1), (5, 5, 1), (5, INF, 1), (10, 10, 1), (45, 45, 1), (80, 80, 1)]
    assert records.trend.laplace == pytest.approx((30 + 40 + 45 + 20 + 23) / math.sqrt((3 * 100**2 + 2 * 50**2) / 12))


@pytest.mark.filterwarnings("error")
def test_steady_gaps_show_no_trend_and_the_last_failure_ends_the_record():
    trend = rpgt.fit({"time between failures": [10, 30, 20, 15, 25]}).trend
    assert trend.laplace == pytest.approx((10 + 40 + 60 + 75 - 200) / math.sqrt(4 * 100**2 / 12))
    assert rpgt.fit([1, 2, 3, 50, 400]).trend is None


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        ("time\n10 h\n2 days", 29),
        ("time\n10\n>20\n30", 30),
        ("after (days),by (h)\n1,48\n3,", 1 / math.log(5 / 4)),
        ("after,by\n1 day,2 days\n3 days,", 24 / math.log(5 / 4)),
        ("after,by,failures\n1,2,1\n3,,0", 1 / math.log(5 / 4)),
        ("from,to,failures\n0,1,3\n1,2,2", 1 / math.log(7 / 2)),
    ],
)
def test_units_and_marks_in_cells(tmp_path, text, mean):
    (tmp_path / "times.csv").write_text(text)
    assert rpgt.fit(tmp_path / "times.csv", "exponential").parameters["mean"] == pytest.approx(mean)
