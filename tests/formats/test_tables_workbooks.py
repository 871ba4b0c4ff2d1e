"""Whole models as workbooks."""

import datetime
import shutil
import subprocess
import warnings
import zipfile

import openpyxl
import pytest
from support import CASES, PLANTS, close, known_answer, known_model

import rpgt


def as_yaml(model, tmp_path):
    rpgt.save(model, tmp_path / "plain.yaml")
    return (tmp_path / "plain.yaml").read_text("utf-8")


def edited(tmp_path, change, name="boiler_two_fans"):
    path = tmp_path / "plant.xlsx"
    rpgt.save(known_model(name), path)
    book = openpyxl.load_workbook(path)
    change(book)
    book.save(path)
    return path


def setting(sheet, cell, value):
    def change(book):
        book[sheet][cell] = value

    return change


def assert_same_answer(path, name="boiler_two_fans"):
    solution, expected = rpgt.solve(rpgt.load(path)), known_answer(name)["measures"]
    assert {key: solution[key] for key in expected} == close(expected)


def awkward_model():
    model = rpgt.Model("=SUM(A1)", source='<b>"&', initial="01")
    model.parameters.update(a=0.1 + 0.2, b="(2)", c="10/2/20", d="min(1,234)", e=1.234, inf=2, f="inf")
    model.add_activity("yes", "weibull(shape=2,mean=1.500)").add_measure("x", 'time(1,01) + count("a, b")')
    model.add_state("1", label="-1/4", tags=["[p]", 'q"r', "s;t"], capacity="1/4").add_state("01", "failed")
    model.add_transition("1", "01", after="yes", tags=["a, b"]).add_transition("01", "1", "a", restart=True)
    return model.add_transition("1", "1", "-b + 2*e", restart=["yes"])


@pytest.mark.parametrize("name", [*PLANTS, *CASES, "awkward"])
def test_nothing_is_lost_in_a_workbook(tmp_path, name):
    model = awkward_model() if name == "awkward" else known_model(name)
    with warnings.catch_warnings(action="ignore", category=rpgt.RpgtWarning):
        rpgt.save(model, tmp_path / "plant.xlsx")
        again = rpgt.load(tmp_path / "plant.xlsx")
        if name == "awkward":  # these are spelt so that they are no date, negative number or missing value
            model.parameters.update(b="( 2 )", c="10 / 2 / 20", f="(inf)")
        assert as_yaml(again, tmp_path) == as_yaml(model, tmp_path)


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_workbooks_saved_again_by_libreoffice(tmp_path):
    def add_formulas(book):
        for sheet, cell, formula in [("parameters", "B2", "=1186/10^7"), ("states", "E2", '=IF(TRUE,"",0)')]:
            book[sheet][cell], book[sheet][cell].number_format = formula, "General"

    files = [edited(tmp_path, add_formulas), tmp_path / "awkward.xlsx"]
    rpgt.save(awkward_model(), files[1])
    for name in PLANTS:
        rpgt.save(known_model(name), tmp_path / f"{name}.xlsx")
        files.append(tmp_path / f"{name}.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "saved", *files]
    subprocess.run(command, check=True, capture_output=True, timeout=180)
    assert_same_answer(tmp_path / "saved" / "plant.xlsx")
    assert rpgt.load(tmp_path / "saved" / "awkward.xlsx").name == "=SUM(A1)"
    for name in PLANTS:
        assert as_yaml(rpgt.load(tmp_path / "saved" / f"{name}.xlsx"), tmp_path) == as_yaml(known_model(name), tmp_path)


def test_a_workbook_as_people_keep_it(tmp_path):
    def change(book):
        for at, sheet in enumerate(book):
            for row in sheet.iter_rows():
                for cell in row:
                    if isinstance(cell.value, float):
                        cell.value = f"{cell.value:.12f}".replace(".", ",")
                    elif cell.row == 1:
                        cell.value = cell.value.upper()
            sheet.cell(1, 12, "Comment"), sheet.cell(2, 12, datetime.date(2025, 1, 4)), sheet.cell(3, 12, "=1/0")
            sheet.insert_rows(1, 2), sheet.insert_rows(5), sheet.insert_cols(1), sheet.insert_cols(3)
            sheet["A1"], sheet.title = f"Table {at}", f" {sheet.title.upper()}"
        book.create_sheet("Notes on the data", 0)["A1"] = "from the log"

    with warnings.catch_warnings(action="error", category=rpgt.RpgtWarning):
        assert_same_answer(edited(tmp_path, change))


def test_a_merged_cell_speaks_for_each_of_its_rows(tmp_path):
    assert_same_answer(edited(tmp_path, lambda book: book["transitions"].merge_cells("A2:A5")))


def test_names_that_excel_turned_into_numbers(tmp_path):
    def change(book):
        for sheet in book:
            for cell in (cell for row in sheet.iter_rows() for cell in row):
                if isinstance(cell.value, str) and cell.value[0] == "S" and cell.value[1:].isdecimal():
                    number = int(cell.value[1:])
                    cell.value = f"{number:03}" if sheet.title == "states" else number

    path = edited(tmp_path, change)
    assert_same_answer(path)
    assert rpgt.load(path).initial == "000"


def test_a_lone_sheet_is_a_table_or_a_matrix(tmp_path):
    for rows in ([["From", "To", "Rate"], [0, "1", "x"], [1, 0, 3]], [[None, 0, 1], ["0", None, "x"], [1, 3]]):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(tmp_path / "lone.xlsx")
        model = rpgt.load(tmp_path / "lone.xlsx", failed=["1"], parameters={"x": 1})
        assert rpgt.solve(model)["availability"] == close(0.75)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (setting("transitions", "B3", "S22"), "sheet transitions, cell B3: .*did you mean 'S2'"),
        (setting("transitions", "C2", datetime.date(2025, 1, 4)), "sheet transitions, cell C2: this is a date"),
        (setting("states", "A3", datetime.date(2025, 1, 2)), "sheet states, cell A3: this is a date"),
        (setting("states", "B4", "faild"), "sheet states, cell B4: .*did you mean 'failed'"),
        (setting("states", "A4", "S1"), "sheet states, cell A4: duplicate"),
        (setting("states", "A4", None), "sheet states, cell B4: this row has no name"),
        (setting("states", "E2", "=1/2"), "sheet states, cell E2: this formula has no stored value"),
        (setting("states", "C1", "lable"), "sheet states, cell C1: .*did you mean 'label'"),
        (setting("parameters", "B2", "#REF!"), "sheet parameters, cell B2: .*#REF!"),
        (setting("parameters", "B9", "14,282"), "sheet parameters, cell B9: .*thousands"),
        (setting("activities", "B2", "expo(rate=1)"), "sheet activities, cell B2: .*unknown law"),
        (setting("measures", "B2", "time(gg)"), "sheet measures, cell B2: .*did you mean 'g'"),
        (setting("model", "A6", "intial"), "sheet model, cell A6: .*did you mean 'initial'"),
        (setting("model", "B2", 2), "upgrade rpgt"),
        (lambda book: setattr(book["measures"], "title", "mesures"), "sheet mesures: .*did you mean 'measures'"),
        (lambda book: book.remove(book["transitions"]), "name one 'transitions'"),
    ],
)
def test_faults_name_the_sheet_and_the_cell(tmp_path, change, message):
    with pytest.raises(rpgt.RpgtError, match=message):
        rpgt.load(edited(tmp_path, change))


def test_a_zero_that_stands_in_for_a_formula_is_no_value(tmp_path):
    with (
        zipfile.ZipFile(edited(tmp_path, setting("parameters", "B2", "=1/8000"))) as source,
        zipfile.ZipFile(tmp_path / "zero.xlsx", "w") as target,
    ):
        for part in source.namelist():
            content = source.read(part).replace(b"<v />", b"<v>0</v>").replace(b"<v></v>", b"<v>0</v>")
            target.writestr(part, content)
    assert openpyxl.load_workbook(tmp_path / "zero.xlsx", data_only=True)["parameters"]["B2"].value == 0
    with pytest.raises(rpgt.ModelError, match="cell B2: this formula has no stored value"):
        rpgt.load(tmp_path / "zero.xlsx")


def test_a_sheet_that_is_not_read_is_mentioned(tmp_path):
    with pytest.warns(rpgt.RpgtWarning, match="'transitions Copy' is not read"):
        assert_same_answer(edited(tmp_path, lambda book: book.copy_worksheet(book["transitions"])))
