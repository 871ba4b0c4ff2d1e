from datetime import UTC, datetime

import numpy as np
import pytest

import rpgt
from rpgt.formats.records.dates import read_dates


def seconds(*texts, day_first=None):
    return read_dates(texts, lambda at: f"row {at}", day_first).seconds.tolist()


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M", "%Y/%m/%dT%H:%M:%S.%fZ", "%d.%m.%Y %H:%M", "%d/%m/%y %H:%M:%S", "%m/%d/%Y %I:%M %p",
        "%d-%b-%Y %H.%M", "%B %d, %Y at %I:%M%p", "%a, %d %b %Y %H:%M:%S GMT", "%Y%m%d%H%M%S", "%Y%m%dT%H%M",
        "%d%b%Y:%H:%M:%S", "%Y年%m月%d日 %H:%M",
    ],
)  # fmt: skip
def test_each_spelling_reads_back(spelling):
    moments = (60 * np.random.default_rng(0).integers(2e7, 3e7, 300)).tolist()
    assert seconds(*(datetime.fromtimestamp(moment, UTC).strftime(spelling) for moment in moments)) == moments


def test_zones_fractions_and_empty_cells():
    same = "1970-01-02T05:30+05:30", "1970-01-01 19:00 EST", "2 Jan 1970 1:00 UTC+1", "1970-01-01 24:00Z"
    assert seconds(*same, "1970-01-01 00:00:01,25") == [86400] * 4 + [1.25]
    assert np.isnan(seconds("", "open", "N/A", "00.00.0000", "31/12/9999")).all()


def test_day_or_month_first():
    assert seconds("2/1/1970", "13/1/1970") == seconds("1/2/1970", "1/13/1970") == [86400, 12 * 86400]
    assert seconds("2/1/1970", day_first=False) == [31 * 86400]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["1/1/2024", "03/04/2024"], "row 1: does '03/04/2024' have the day or the month first"),
        (["13/1/2024", "14/1/2024", "1/13/2024"], "row 2: '1/13/2024' is no date, if the day comes first"),
        (["2023-02-29"], "is no date"),
        (["2024-01-01 25:00"], "no such time"),
        (["2024-01-01", "last week"], "row 1: cannot read"),
        (["24-03-01", "24-03-25"], "year first"),
        (["2024-01-01 10:00 WET", "2024-07-01 10:00 WEST"], "time zone"),
    ],
)
def test_doubtful_dates_are_refused(texts, message):
    with pytest.raises(rpgt.RpgtError, match=message):
        seconds(*texts)
