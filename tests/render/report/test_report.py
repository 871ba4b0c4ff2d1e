"""The choice of style and sections, the studies, and the refusal of slips."""

import pandas as pd
import pytest
from report_support import headings, tables, text_of
from support import close, known_model, load_text, run

import rpgt


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--keep lambda9", "did you mean"),
        ("--base S7", "S7"),
        ("--sensitivity availabilty", "did you mean 'availability'"),
        ("--seed 0", "--seed needs --simulate"),
        ("--over p=0:1", "--over needs --minimize or --maximize"),
        ("--measure mtsf", "--measure needs"),
        ("--style papr", "did you mean 'paper'"),
        ("--sections states,diagrams", "did you mean 'diagram'"),
        ("--break-even C0 --break-even C1 --break-even C2 --target profit=1 --target profit=2", "once for each"),
    ],
)
def test_a_slip_is_refused_and_the_old_file_stays(tmp_path, flags, cause):
    (tmp_path / "a.tex").write_text("old")
    result = run("report", "boiler_two_fans", "-o", tmp_path / "a.tex", *flags.split())
    assert result.exit_code == 2 and cause in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_studys_arguments_are_checked(page_of):
    for given, cause in [
        ("profit", "in a dict"),
        ({"measure": "profit"}, "needs bounds, goal"),
        ({"gaol": 1}, "'goal'"),
    ]:
        with pytest.raises(rpgt.RpgtError, match=cause):
            page_of(known_model("centrifuge"), optimize=given)


def test_latex_is_not_replaced_unless_its_figures_are(tmp_path, page_of):
    (tmp_path / "my plant.tex").write_text("old")
    (tmp_path / "my_plant-circuits.pdf").mkdir()
    with pytest.raises(rpgt.RpgtError, match="is a folder"):
        rpgt.report(known_model("restart"), tmp_path / "my plant.tex")
    assert [path.read_text() for path in tmp_path.iterdir() if path.is_file()] == ["old"]


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(rpgt.RpgtError, match=r"\.html, \.tex or \.docx"):
        rpgt.report(known_model("restart"), tmp_path / "a.pdf")


PUMP = (
    "name: Pump\nparameters: {lambda: 1, mu: 3, price: 100, wage: 4}\nstates: {good: up, out: failed}\n"
    "transitions: [{from: good, to: out, rate: lambda}, {from: out, to: good, rate: mu}]\n"
    "measures: {profit: price*availability - wage*mu}"
)


@pytest.fixture
def pump(tmp_path, page_of):
    (tmp_path / "pump.yaml").write_text(PUMP)

    def written(name, *flags):
        result = run("report", tmp_path / "pump.yaml", "-o", tmp_path / name, *flags)
        assert (result.exit_code, result.stderr) == (0, "")
        return (tmp_path / name).read_text("utf-8")

    return written


def test_several_sweeps_and_cut_offs_fit_in_one_report_and_a_cut_off_follows_vary(pump):
    flags = ["--vary", "mu=1,3,4", "--sweep", "lambda=1,2 price=8,12", "--break-even", "price", "--break-even", "wage"]
    found = tables(pump("a.html", "--sections", "case", *flags))
    # With A = μ/(λ + μ), the profit is 0 at price = 4(1 + μ), and at wage = 100/(1 + μ).
    for name, expected in (("price", [8, 16, 20]), ("wage", [50, 25, 20])):
        rows = found[f"Where profit crosses 0 as {name} varies, for each value of μ"]
        assert [[float(cell) for cell in row[:2]] for row in rows] == [
            [*pair] for pair in zip((1, 3, 4), expected, strict=True)
        ]
    assert [row[2] for row in found["The measures against μ"]] == ["0.50", "0.75", "0.80"]
    assert found["Profit"] == [["1", "−6.0", "−3.0"], ["2", "−7.2", "−4.8"]]


def test_parameters_in_a_series_reach_the_studies(page_of, tmp_path):
    given = pd.Series({"lambda": 2.0, "mu": 6.0})
    page = page_of(load_text(tmp_path, PUMP), parameters=given, sections="case", break_even="price")
    assert tables(page)["Where profit crosses 0 as price varies"][0][0] == "32"  # 4·6/0.75


def test_a_table_that_is_cut_short_says_so(page_of):
    model = rpgt.Model().add_state("good").add_state("out", "failed").add_transition("out", "good", 1)
    for at in range(302):
        model.add_parameter(f"x{at}", 1).add_transition("good", "out", f"x{at}")
    assert "x299 = 1 The table has 2 more rows" in text_of(page_of(model, sections="input"))
    assert "The table has 2 more rows" in text_of(page_of(model, sections="notation"))


def test_targets_pair_off_with_the_cut_offs(pump):
    flags = "--break-even mu --target availability=0.9 --break-even lambda --target mtsf=4"
    found = tables(pump("a.html", "--sections", "case", *flags.split()))
    assert found["Where availability crosses 0.9 as μ varies"][0][0] == "9"
    assert found["Where MTSF crosses 4 as λ varies"][0][0] == "0.25"


@pytest.mark.parametrize("style", ["paper", "summary", "full"])
def test_each_flag_adds_its_section_in_every_style_and_the_files_keep_their_names(pump, tmp_path, style):
    flags = "--vary mu=1,4 --break-even price --sensitivity mtsf --maximize profit --over mu=1:9 --times 0:1 --keep mu"
    source = pump("a.tex", "--style", style, *flags.split())
    names = {path.name for path in tmp_path.glob("a-*")}
    assert names >= {f"a-{name}.pdf" for name in ("sweep", "break-even", "sensitivity-1", "optimum", "time")}
    assert ({"a-diagram.pdf", "a-circuits.pdf"} <= names) == (style != "summary")
    assert "Only these parameters are left as symbols" in source


def test_sections_come_in_the_order_given_from_any_style_and_refer_to_nothing_absent(page_of):
    page = page_of(known_model("centrifuge"), sections=["answer", "sojourns", "states"])
    assert headings(page) == ["The answer", "Mean sojourn times", "States of the system"]
    assert "Figure" not in text_of(page)


def test_a_list_of_points_is_still_one_sweep(page_of):
    page = page_of(known_model("hybrid_boiler"), sections="case", sweep=[{"m": 0.1, "h": 0.6}, {"m": 0.2, "h": 0.7}])
    assert [float(row[3]) for row in tables(page)["The measures against m and h"]] == close([0.664948, 0.533561], 1e-6)


def test_a_repeated_flag_that_takes_one_value_is_pointed_out(tmp_path, page_of):
    result = run("report", "centrifuge", "-o", tmp_path / "a.html", "--style", "full", "--style", "summary")
    assert "--style" in result.stderr


def test_close_values_of_a_sweep_stay_apart(page_of):
    page = page_of(known_model("hybrid_boiler"), sections="case", sweep={"m": [0.10000001, 0.10000002], "h": [1, 2]})
    assert [row[0] for row in tables(page)["MTSF (time units)"]] == ["0.10000001", "0.10000002"]
