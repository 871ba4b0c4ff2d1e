"""Cells in and out: numbers in any notation, and text that stays text."""

import csv
import math
import zipfile

import openpyxl
import pytest

import rpgt
from rpgt import limits
from rpgt.formats.cells import read_numbers, read_sheets, write_rows
from rpgt.model.names import Names

NAMES = Names(["lambda", "mu"], "parameter")
TEXTS = ["=1+1", "+x", "-y", "@SUM(A1)", "'=quoted", "#N/A", 'a "b", c;\nd', "λ₁ 泵", "007"]


def numbers(tmp_path, text):
    (tmp_path / "points.csv").write_text(text, "utf-8")
    return read_numbers(tmp_path / "points.csv", NAMES)


@pytest.mark.parametrize(
    ("typed", "beside", "meant"),
    [
        ("0,25", "1", 0.25),
        ("1,234", "0,5", 1.234),
        ("1.234", "0.5", 1.234),
        ("1,234E-03", "1", 0.001234),
        ("1.234,5", "1", 1234.5),
        ("1,234.5", "1", 1234.5),
        ("1\u202f234,5", "1", 1234.5),
        ("1'234'567", "1", 1234567),
        ("12,34,567", "1", 1234567),
        ("0,7 %", "1", 0.007),
        ("−2,5", "1", -2.5),
        ("1/4", "1", 0.25),
        ("1,5/4", "1", 0.375),
        ("max(1,5)", "0,5", 5),
    ],
)
def test_notations(tmp_path, typed, beside, meant):
    assert numbers(tmp_path, f"Points, May\n\nLambda;μ;Notes\n{typed};{beside};a, b\n")["lambda"] == [meant]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lambda;mu\n1,234;1", "cell A2: .*write 1,2340 for the first, or 1234"),
        ("lambda;mu\n1.234;1", "cell A2: .*thousands separator"),
        ("lambda\tmu\n1.234\t0,5", "cell A2: .*thousands separator"),
        ('lambda,mu\n"1,234",0.5', "cell A2: .*thousands separator"),
        ("lambda,mu\n1/4/2025,1", "cell A2: .*date"),
        ("lambda,mu\n2025-01-04,1", "cell A2: .*date"),
        ("lambda,mu\n04-Jan,1", "cell A2: .*date"),
        ("lambda,mu\n(5),1", "cell A2: .*negative"),
        ("lambda,mu\n#DIV/0!,1", "cell A2: .*error or a missing value"),
        ("lambda,mu\n1,", "cell B2: mu: a number is missing"),
        ("lambda\n0,5", "cell A2: 0,5 seems to be one number"),
        ("lambda,notes\n0,5", "cell A2: 0,5 seems to be one number"),
        ("lamda,mu\n1,2", "cell A1: .*did you mean 'lambda'"),
        ("mu,unit cost\n1,2", "cell B1: unknown column"),
        ("mu,MU\n1,2", "cell B1: a second column"),
        ('mu, notes\n1, "six inch\n2, x', "cell B2: a quote opens here"),
        ('lambda,mu,notes\n1,2,"\n3,4,"\n', "cell C2: a quote opens here"),
        ("\n\n", "is empty"),
    ],
)
def test_what_is_in_doubt_is_refused(tmp_path, text, message):
    with pytest.raises(rpgt.RpgtError, match=message):
        numbers(tmp_path, text)


def test_a_note_may_have_several_lines(tmp_path):
    assert numbers(tmp_path, 'mu,notes\n1,"first\nsecond, third, fourth"\n2,\n') == {"mu": [1, 2]}


@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx"])
def test_text_and_digits_come_back(tmp_path, ending):
    path = tmp_path / f"out.{ending}"
    write_rows(path, [TEXTS, [0.1 + 0.2, -3, None, math.nan, math.inf]])
    first, second = read_sheets(path)[0].rows.values()
    assert list(first.values()) == TEXTS
    assert second == {1: "0.30000000000000004", 2: "-3", 5: "inf"}


def test_text_never_becomes_a_formula(tmp_path):
    write_rows(tmp_path / "out.xlsx", [TEXTS])
    write_rows(tmp_path / "out.csv", [[*TEXTS, "\t=1"]])
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "out.xlsx").active[1]} == {"s"}
    with open(tmp_path / "out.csv", encoding="utf-8-sig", newline="") as file:
        assert not [field for field in next(csv.reader(file)) if field[0] in "=+-@\t"]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "out.xlsx").write_text("old")
    with pytest.raises(rpgt.RpgtError, match="control character"):
        write_rows(tmp_path / "out.xlsx", [["bell\a"]])
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_far_off_cell_is_one_cell(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "near", "far"
    book.save(tmp_path / "far.xlsx")
    assert read_sheets(tmp_path / "far.xlsx")[0].rows == {1: {1: "near"}, 1048576: {16384: "far"}}


def test_the_limit_on_a_workbook_once_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1_000_000)
    write_rows(tmp_path / "big.xlsx", [["a"]])
    with zipfile.ZipFile(tmp_path / "big.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/picture.bmp", bytes(1_000_000))
    with pytest.raises(rpgt.RpgtError, match="once unpacked, is past the limit of 1 MB"):
        read_sheets(tmp_path / "big.xlsx")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("old.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save it as .xlsx"),
        ("calc.ods", b"PK\x03\x04mimetypeapplication/vnd.oasis.opendocument.spreadsheet", "save it as .xlsx"),
        ("cut.xlsx", b"PK\x03\x04\x14", "damaged"),
    ],
)
def test_other_files(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(rpgt.RpgtError, match=message):
        rpgt.load(tmp_path / name)
