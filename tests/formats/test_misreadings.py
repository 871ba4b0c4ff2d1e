"""Inputs that could be misread in silence. Each gives the right answer, or says what is in doubt."""

import re
import shlex
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import DATA, close, load_text, run

import rpgt
from rpgt.files import confined_to

pytestmark = pytest.mark.filterwarnings("error::rpgt.RpgtWarning")

FAULTS = DATA / "faults"
PUMP = [("from", "to", "rate"), ("ok", "out", 0.01), ("out", "ok", 0.5)]


def mtsf(model):
    return rpgt.solve(model)["mtsf"]


def workbook(path, change=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    change(book)
    book.save(path)
    return path


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, change(text))
    return path


@pytest.mark.parametrize(
    ("name", "failed", "expected"),
    [
        ("unit_column.xlsx", [], {"mtsf": (2 * 0.002 + 1 / 24) / 0.002**2}),
        ("merged_rows.xlsx", ["out"], {"mtsf": 100}),
        ("with_units.yaml", [], {"mtsf": 8051.765, "availability": 0.9968952}),
        ("mean_times.csv", ["out"], {"mtsf": 500, "availability": 500 / 524}),
        ("default_capacity.graphml", [], {"mean_capacity": 0.6}),
    ],
)
def test_the_right_answer_before_and_after_saving(tmp_path, name, failed, expected):
    model = rpgt.load(FAULTS / name, failed=failed)
    for ending in ("yaml", "xlsx", "graphml", "json"):
        assert {measure: rpgt.solve(model)[measure] for measure in expected} == close(expected, 1e-7)
        rpgt.save(model, tmp_path / f"saved.{ending}")
        model = rpgt.load(tmp_path / f"saved.{ending}")


@pytest.mark.parametrize("name", ["steps.csv", "steps_in_symbols.csv"])
def test_probabilities_per_step_are_refused(name):
    with pytest.raises(rpgt.ModelError, match="discrete-time chain"):
        rpgt.load(FAULTS / name, failed=["out"])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("rounded_steps.tra", {"failed": ["2"], "initial": 0}, "discrete-time chain"),
        ("wrong_diagonal.csv", {"failed": ["out"]}, "cell B2: the diagonal is ignored, but it contradicts its row"),
        ("no_labels.tra", {"failed": ["0"]}, "starts in state 0; .* --initial"),
        ("choice_labels.drn", {}, "cannot tell which .* 'repair'"),
    ],
)
def test_doubts(name, options, message):
    with pytest.warns(rpgt.RpgtWarning, match=message):
        rpgt.load(FAULTS / name, **options)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("t.csv", "from,to,rate\nok,ok,0.99\nok,out,0.01\nout,ok,mu\nout,out,1-mu"),
        ("t.tra", "2 4\n0 0 1-p\n0 1 p\n1 0 q\n1 1 1-q"),
    ],
)
def test_probabilities_in_the_place_of_rates(tmp_path, name, text):
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises((rpgt.RpgtWarning, rpgt.RpgtError), match="add up to 1"),
    ):
        load_text(tmp_path, text, name, **({"failed": "out"} if name == "t.csv" else {"failed": 1, "initial": 0}))


def test_a_diagonal_in_symbols_that_agrees_is_not_doubted(tmp_path):
    load_text(tmp_path, ",a,b,c\na,-(x+y),x,y\nb,m,-q,x\nc,0,m,-m", "m.csv", failed=["c"])
    matrix = [("", "a", "b"), ("a", "-total", "x+y"), ("b", 2, -2)]
    parameters = [("name", "value"), ("x", 0.1), ("y", 0.3), ("total", 0.4)]
    path = workbook(tmp_path / "m.xlsx", transitions=matrix, parameters=parameters)
    assert mtsf(rpgt.load(path, failed=["b"])) == close(2.5)


def test_the_initial_state_can_be_given():
    # From state 2, the time to state 0 is 1/0.2 and then (1 + 5/0.2)/0.1.
    assert mtsf(rpgt.load(FAULTS / "no_labels.tra", failed=["0"], initial=2)) == close(5 + 260)
    assert "265" in run("solve", FAULTS / "no_labels.tra", "--failed", "0", "--initial", "2").stdout
    with pytest.raises(rpgt.ModelError, match="the state given: initial: unknown state '3'"):
        rpgt.load(FAULTS / "no_labels.tra", failed=["0"], initial=3)


def test_crews_are_refused_where_they_would_change_nothing():
    with pytest.raises(rpgt.RpgtError, match="crews belong to a plant of units"):
        rpgt.load(FAULTS / "with_units.yaml", crews=2)


def test_a_label_with_a_comma_can_be_named(tmp_path):
    (tmp_path / "c.tra").write_text("3 3\n0 1 0.5\n1 2 0.25\n2 0 3\n")
    (tmp_path / "c.lab").write_text('0="init" 1="min(a,b)=0" 2="worn"\n0: 0\n1: 2\n2: 1\n')
    assert re.search(r"mtsf\W+6\b", run("solve", tmp_path / "c.tra", "--failed", "min(a,b)=0", "--json").stdout)
    assert mtsf(rpgt.load(tmp_path / "c.tra", failed="min(a,b)=0, worn")) == close(2)


def test_the_printed_statuses_can_be_given_back_whole(tmp_path):
    model = rpgt.Model().add_state("good")
    for at in range(50):
        model.add_state(f"({at}, 0)", "failed").add_transition("good", f"({at}, 0)", 0.001)
        model.add_transition(f"({at}, 0)", "good", 1)
    with pytest.warns(rpgt.RpgtWarning, match="Read it with") as caught:
        rpgt.save(model, tmp_path / "rates.csv")
    flags = shlex.split(str(caught[0].message).partition("Read it with")[2])
    assert re.search(r"mtsf\W+(20\.0|19\.9999)", run("solve", tmp_path / "rates.csv", *flags, "--json").stdout)


@pytest.mark.parametrize("word", ["minmin", "minmax", "Pmaxmin", "Rmaxmax", "Pmin"])
def test_prisms_reserved_words_are_avoided(tmp_path, word):
    model = rpgt.Model().add_parameter(word, 0.1).add_state("a").add_state("b", "failed").add_transition("a", "b", word)
    rpgt.save(model, tmp_path / "m.prism")
    assert not re.search(rf"\b{word}\b", (tmp_path / "m.prism").read_text())


def test_merged_cells_with_rates_of_their_own_are_two_transitions(tmp_path):
    rows = [("from", "to", "rate", "notes"), ("ok", "out", 0.01, "wear"), (None, None, 0.03, "shock"), PUMP[2]]
    path = workbook(tmp_path / "t.xlsx", lambda book: [book["t"].merge_cells(f"{c}2:{c}3") for c in "AB"], t=rows)
    assert mtsf(rpgt.load(path, failed=["out"])) == close(25)


def test_a_merged_row_keeps_the_notes_of_both():
    model = rpgt.load(FAULTS / "merged_rows.xlsx", failed=["out"])
    assert model.graph["ok"]["out"][0]["description"] == "bearing wear; from the handbook"


@pytest.mark.parametrize(
    "rows",
    [
        [*PUMP, ("ok", "out", "=1/100")],
        [("", "ok", "out", "worn"), ("ok", None, 0.01, "=1/2"), ("out", 1, None, 1), ("worn", 1)],
    ],
)
def test_a_formula_that_was_never_calculated(tmp_path, rows):
    path = workbook(tmp_path / "t.xlsx", t=rows)
    rewritten(path, lambda text: re.sub(r"<v ?/>|<v></v>", "<v>0</v>", text).replace('fullCalcOnLoad="1"', ""))
    with pytest.warns(rpgt.RpgtWarning, match=r"cell (C4|D2): .*stored value is 0.*Ctrl\+Shift\+F9"):
        rpgt.load(path, failed=["out"], initial="ok")


def test_strict_open_xml(tmp_path):
    usual = r"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006/"
    path = rewritten(
        workbook(tmp_path / "t.xlsx", t=PUMP), lambda text: re.sub(usual, r"http://purl.oclc.org/ooxml/\1/", text)
    )
    assert mtsf(rpgt.load(path, failed=["out"])) == close(100)


def test_what_is_hidden_and_read_is_named(tmp_path):
    def hide(book):
        book["transitions"].sheet_state = "hidden"

    path = workbook(tmp_path / "t.xlsx", hide, **{"Transitions (2)": PUMP, "transitions": PUMP})
    with pytest.warns(rpgt.RpgtWarning, match="not read"), pytest.warns(rpgt.RpgtWarning, match="is hidden"):
        rpgt.load(path, failed=["out"])
    path = workbook(tmp_path / "t.xlsx", lambda book: setattr(book["t"].row_dimensions[3], "hidden", True), t=PUMP)
    with pytest.warns(rpgt.RpgtWarning, match=r"hidden rows are read all the same \(3\)"):
        rpgt.load(path, failed=["out"])


def test_states_that_differ_only_in_letter_case(tmp_path):
    with pytest.warns(rpgt.RpgtWarning, match="'OK' and 'ok' are two states"):
        load_text(tmp_path, "from,to,rate\nok,out,0.1\nout,OK,2\nOK,out,0.1", "t.csv", failed=["out"])
    load_text(tmp_path, "from,to,rate\nAB,aB,0.1\naB,AB,2\nAB,Ab,0.1\nAb,AB,2", "t.csv", failed=["aB", "Ab"])


@pytest.mark.parametrize(
    ("page", "good", "bad"),
    [
        ("gbk", "正常", "故障"),
        ("gbk", "好", "坏"),
        ("gbk", "工作", "泵故障"),
        ("gbk", "运行", "停机检修"),
        ("cp949", "정상", "고장"),
        ("cp949", "펌프 운전", "수리 중"),
        ("cp950", "正常運轉", "故障"),
        ("cp932", "正常", "ポンプ故障"),
        ("cp1251", "работа", "отказ насоса"),
    ],
)
def test_code_pages_are_told_apart(tmp_path, page, good, bad):
    text = f"from,to,rate\n{good},{bad},0.01\n{bad},{good},0.5\n"
    with pytest.warns(rpgt.RpgtWarning, match="code page"):
        assert list(load_text(tmp_path, text.encode(page), "t.csv", failed=[bad]).graph) == [good, bad]


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ([[-0.01, 0.5], [0.01, -0.5]], "the columns add up to 0"),
        ([[0.99, 0.01], [0.5, 0.5]], "probabilities, not rates"),
        ([[0.99, 0.5], [0.01, 0.5]], "probabilities, not rates"),
        ([[0.5, 0.5], [0.5, 0.5]], "probabilities, not rates"),
        ([[-0.02, 0.01], [0.5, -0.5]], r"rates\[0, 0\]: the diagonal is ignored, but it contradicts its row"),
    ],
)
@pytest.mark.parametrize("form", ["list", "sparse", "frame"])
def test_a_matrix_that_is_no_generator(rates, message, form):
    from scipy.sparse import coo_array

    with pytest.warns(rpgt.RpgtWarning, match=message):
        rpgt.from_generator({"list": list, "sparse": coo_array, "frame": pd.DataFrame}[form](rates), ["up", "failed"])


def test_labels_and_masks_are_honoured():
    frame = pd.DataFrame([[0.01, 0], [0, 0.5]], index=["ok", "out"], columns=["out", "ok"])
    assert mtsf(rpgt.from_generator(frame, ["up", "failed"])) == close(100)
    assert mtsf(rpgt.from_generator(frame.replace(0, np.nan), pd.Series({"out": "failed", "ok": "working"}))) == close(
        100
    )
    assert mtsf(rpgt.from_generator(frame, {"out": "up", "ok": "failed"}, initial="out")) == close(2)
    assert mtsf(rpgt.from_generator([[0, 0.01], [0.5, 0]], pd.Series(["failed", "up"], index=[1, 0]))) == close(100)
    masked = np.ma.masked_greater([[0, 0.01, 99], [0.5, 0, 0], [1, 0, 0]], 50)
    assert mtsf(rpgt.from_generator(masked, ["up", "failed", "failed"])) == close(100)
    with pytest.raises(rpgt.RpgtError, match=r"status\[1\] is masked"):
        rpgt.from_generator(frame, np.ma.array(["up", "failed"], mask=[0, 1]))
    with pytest.warns(rpgt.RpgtWarning, match="the statuses .* are not labelled as the rows are"):
        rpgt.from_generator(frame, pd.Series({"ok": "up", "broken": "failed"}))


def test_reading_can_be_confined_to_a_folder(tmp_path):
    (tmp_path / "inner").mkdir()
    workbook(tmp_path / "t.xlsx", t=PUMP)
    (tmp_path / "inner" / "link.xlsx").symlink_to(tmp_path / "t.xlsx")
    for name in ("../t.xlsx", "../absent.yaml", "link.xlsx"):
        with confined_to(tmp_path / "inner"), pytest.raises(rpgt.RpgtError, match="outside the model's own folder"):
            rpgt.load(tmp_path / "inner" / name, failed=["out"])
    with confined_to(tmp_path):
        assert mtsf(rpgt.load(tmp_path / "t.xlsx", failed=["out"])) == close(100)
