"""Lone tables of transitions, and matrices of rates."""

import json
import random
import warnings

import pytest
from support import ROOT, close, known_answer, known_model, load_text, run

import rpgt

pytestmark = pytest.mark.filterwarnings("error::rpgt.RpgtWarning")

TABLE = "from,to,rate\nprêt,réserve,0.002\nréserve,prêt,1.125\nréserve,arrêt,0.002\narrêt,réserve,1.125\n"
MATRIX = ",prêt,réserve,arrêt\nprêt,-0.002,0.002,0\nréserve,1.125,-1.127,0.002\narrêt,0,1.125,-1.125\n"


def assert_cold_standby(model, failure=0.002, repair=1.125):
    solution, ratio = rpgt.solve(model), failure / repair
    assert solution["mtsf"] == close((2 * failure + repair) / failure**2)
    assert solution["unavailability"] == close(ratio**2 / (1 + ratio + ratio**2))


def each_line(text, change):
    return "".join(change(at, line) + "\n" for at, line in enumerate(text.splitlines()))


AS_SAVED = {
    "clean": lambda text: text,
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t").replace(".", ","),
    "declared separator": lambda text: "sep=;\n" + text.replace(",", ";"),
    "quoted commas": lambda text: each_line(text, lambda _, x: '"' + x.replace(",", '","').replace(".", ",") + '"'),
    "title": lambda text: "Pumps, line 2\nRates per hour, from the log\n\n" + text.replace(",", ";"),
    "empty rows and columns": lambda text: ",,\n" + each_line(text, lambda _, x: f",{x.replace(',', ',,')},\n,,,"),
    "notes": lambda text: each_line(text, lambda at, x: x + (",see log; p. 4" if at else ",Remarks")),
    "notes with no heading": lambda text: each_line(text, lambda at, x: x + (",measured" if at == 2 else "")),
    "footnote": lambda text: text + "\nSource: the plant's log\n",
    "spaces": lambda text: text.replace(",", " , ").replace("\n", "\u00a0\r\n"),
    "percent": lambda text: text.replace("0.002", "0.2%"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
}


@pytest.mark.parametrize("text", [TABLE, MATRIX], ids=["table", "matrix"])
@pytest.mark.parametrize("form", AS_SAVED)
def test_as_people_save_them(tmp_path, text, form):
    assert_cold_standby(load_text(tmp_path, AS_SAVED[form](text), "t.csv", failed=["arrêt"]))


def test_a_windows_code_page(tmp_path):
    with pytest.warns(rpgt.RpgtWarning, match="1252"):
        assert_cold_standby(load_text(tmp_path, TABLE.encode("cp1252"), "t.csv", failed=["arrêt"]))


@pytest.mark.parametrize(
    "text",
    [
        "No.,Rate (per hour),TO,From state\n,(1/h),,\n1,0.002,1,0\n2,1.125,0,1\n3,0.002,2,1\n4,1.125,1,2",
        "from,to,rate\n0,1.0,0.002\n1,0.0,1.125\nfrom,to,rate\n1,2.0,0.002\n2,1.0,1.125",
        "from \\ to,2,1,0\n0,-,0.002,*\n1,0.002,*,1.125\n2,*,1.125,",
        "from;to;rate\n0;1;0,5*0,004\n1;0;9/8\n1;2;2E-03\n2;1;1,125",
    ],
)
def test_other_layouts(tmp_path, text):
    assert_cold_standby(load_text(tmp_path, text, "t.csv", failed=["2"]))


def test_the_command_line_gives_the_rest():
    path = ROOT / "examples" / "two_pumps.csv"
    assert "--failed" in run("solve", path).stderr
    assert "lambda, mu have no value" in run("solve", path, "--failed", "none").stderr
    result = run("solve", path, "--failed", "none", "--set", "λ=0.01", "--set", "mu=0.5", "--json")
    assert json.loads(result.stdout)["measures"]["mtsf"] == close((2 * 0.01 + 0.5) / 0.01**2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,rat\na,b,1", "cell A1: the table needs a column headed 'rate'"),
        ("from,to,rate (per 1000 km)\na,b,1", "cell C2: cannot read the unit 'per 1000 km'"),
        ("a,b,1\nb,a,2", "needs a header row"),
        ("a,b,1\nb,z,1\nfrom,to,rate\nz,b,1", "cell A1: .*above its header"),
        ("from,to,rate", "no transitions"),
        ("from,to,rate\na,b,0,002\nb,a,1", "cell C2: 0,002 seems to be one number"),
        ("from,to,rate,tags\na,b,1,5,wear\nb,a,1,", "cell C2: 1,5 seems to be one number"),
        ("from,to,rate,probabilty\na,b,1,p\nb,a,1,", "cell D1: .*did you mean 'probability'"),
        ("from,to,rate,factor\na,b,1,0.9\nb,a,1,1", "cell D1: unknown column 'factor'"),
        ("from,to,rate\na,b,1\nb,a,-2", "cell C3: .*must not be negative"),
        ("from,to,rate\na,b,1\n,a,2", "cell B3: .*needs both"),
        ("from,to,after\na,b,repair", "cell C2: 'after' needs a workbook"),
        (",a,b\na,-1,2\nb,1,-2", "cell B2: .*transpose"),
        (",a,b\na,-x,y\nb,x,-y", "cell B2: .*transpose"),
        ("to \\ from,a,b\na,,2\nb,1,", "cell A1: .*transpose"),
        (",a,b\na,0.9,0.1\nb,0.3,0.7", "cell B2: .*probabilities, not rates"),
        (",a,b,no spare\na,,1,2\nb,3,,4", "cell D1: no row is named 'no spare'"),
        (",a,b\na,,1\nb,3,\nc,1,1", "cell A4: no column is named 'c'"),
        (",a,b\na,,1\nb,3,\nb,1,", "cell A4: a second row"),
        (",a,b,total\na,,1,1\nb,3,,3\ntotal,3,1,4", "cell A4: 'total' may be a state or hold sums"),
        ("0,1,2\n1,0,3\n2,3,0", "rows and columns are named"),
    ],
)
def test_faults_name_the_cell_and_the_cause(tmp_path, text, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(rpgt.ModelError, match=message):
        load_text(tmp_path, text, "t.csv", failed=["b"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,rate\nup,S1,1\nS1,Up,2", "cell B3: no transition leaves Up"),
        ("from,to,rate\nS1,S0,1\nS0,S1,2", "the initial state is S1"),
        ("from,to,rate,unit\nS0,S1,1,per year\nS1,S0,2,per hour", "converted to hours"),
        (",S0,S1\nS0,-3,1\nS1,2,-2", "cell B2: the diagonal is ignored"),
        (",S0,S1,Sum\nS0,,1,1\nS1,2,,2", "cell D1: 'Sum' is taken for sums"),
    ],
)
def test_likely_slips_get_a_warning(tmp_path, text, message):
    with pytest.warns(rpgt.RpgtWarning, match=message):
        load_text(tmp_path, text, "t.csv", failed=["S1"])


@pytest.mark.parametrize("ending", ["csv", "tsv"])
def test_a_written_table_is_read_with_the_flags_that_it_names(tmp_path, ending):
    model, path = known_model("boiler_two_fans"), tmp_path / f"rates.{ending}"
    with pytest.warns(rpgt.RpgtWarning, match="--reduced S3,S4 --failed S1,S2,S5,S6,S7,S8,S9,S10$"):
        rpgt.save(model, path)
    solution = rpgt.solve(rpgt.load(path, reduced=["S3", "S4"], failed=[f"S{n}" for n in (1, 2, 5, 6, 7, 8, 9, 10)]))
    for measure in ("mtsf", "full_availability", "unavailability"):
        assert solution[measure] == close(known_answer("boiler_two_fans")["measures"][measure])


def test_a_lone_table_cannot_hold_a_law(tmp_path):
    with pytest.raises(rpgt.RpgtError, match=r"not exponential; write \.xlsx"):
        rpgt.save(known_model("cold_standby_weibull"), tmp_path / "rates.csv")


def test_a_damaged_table_gives_an_answer_or_a_message(tmp_path):
    chance, answers = random.Random(6), 0
    for _ in range(400):
        letters = list(chance.choice([TABLE, MATRIX]))
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(letters))
            letters[at : at + chance.randint(0, 2)] = chance.choice([*',;\t"\n.-%09e(=²', "", "total", "1e999"])
        try:
            with warnings.catch_warnings(action="ignore", category=rpgt.RpgtWarning):
                solution = rpgt.solve(load_text(tmp_path, "".join(letters), "t.csv", failed=["arrêt"]))
        except rpgt.RpgtError:
            continue
        answers += 1
        assert 0 <= solution["availability"] <= 1 + 1e-15
    assert answers > 10


def test_a_matrix_pairs_its_names_in_any_letter_case_unless_case_tells_them_apart(tmp_path):
    def availability(text, failed):
        return rpgt.solve(load_text(tmp_path, text, "m.csv", failed=[failed]))["availability"]

    assert availability(",OUT,Good\ngood,0.25,\nout,,0.75\n", "out") == close(0.75)
    assert availability(",Ab,AB\nAB,0.25,\nAb,,0.75\n", "Ab") == close(0.75)
    with pytest.raises(rpgt.ModelError, match="no row is named 'ab'"):
        availability(",ab,AB\nAB,0.25,\nAb,,0.75\n", "Ab")
