"""Reports: their content, what gives way and why, and each format in the program that reads it."""

import html
import re
import shutil
import subprocess
import sys
import zipfile
from itertools import permutations

import pytest
from support import known_answer, known_model, run

import rpgt
from rpgt.render.report import _write
from rpgt.render.report.analysis import Analysis
from rpgt.render.report.document import Grid, grids, plain_text
from rpgt.render.tables import Table

SECTIONS = [
    "States of the system",
    "Transition diagram",
    "Transition probabilities",
    "Mean sojourn times",
    "Circuits and the base state",
    "Path probabilities",
    "Measures",
    "Check against the direct solve",
]
ODD = r'<b>R&D</b> "5%" \x $_$ [red] #{~^}'
CHROMIUM = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@pytest.fixture
def page_of(tmp_path, monkeypatch):
    """A model's HTML report, with no time spent on laying out diagrams."""
    monkeypatch.setattr("rpgt.render.diagrams.output.render", lambda dot, kind: b"")

    def page(model, **options):
        rpgt.report(model, tmp_path / "report.html", **options)
        return (tmp_path / "report.html").read_text("utf-8")

    return page


def text_of(page):
    return " ".join(html.unescape(re.sub("<.*?>", "", page.replace("</td>", " "))).split())


def odd_model():
    """Odd text in each place where users can put any, and laws that leave integrals."""
    model = rpgt.Model(ODD, source=ODD, time_unit="h_%").add_parameter("fail_rate", 0.01).add_parameter("é", 2)
    model.add_activity("fix & <i>", "weibull(shape=é, mean=9)").add_activity("w", "uniform(low=1, high=9)")
    model.add_state("[ok] $", label=ODD).add_state("=a_b%", "reduced", label="x" * 90).add_state("\\b{", "failed")
    model.add_transition("[ok] $", "=a_b%", "sqrt(fail_rate)").add_transition("=a_b%", "[ok] $", after="fix & <i>")
    model.add_transition("=a_b%", "\\b{", after="w").add_transition("\\b{", "[ok] $", 0.5)
    return model.add_measure("my_cost", "3*time('=a_b%')")


def both_reports(path, pictures):
    """One file with the longest formulas of the plants and with odd text, so that a slow reader starts once."""
    plant, odd = (
        Analysis(model, None, None, None, pictures) for model in (known_model("boiler_two_fans"), odd_model())
    )
    plant._diagram = lambda *_: []
    wide = Table("Wide", [f"column {at}" for at in range(14)], [[-1.234567e-11] * 14] * 3)
    _write(path, ODD, [*odd.parts(), *plant.parts(), *grids(wide, [plain_text] * 14)])
    return path


def test_the_sections_come_in_a_papers_order_with_the_known_numbers(page_of):
    page = page_of(known_model("hybrid_boiler"))
    assert re.findall("<h2.*?>(.*)</h2>", page) == SECTIONS
    text = text_of(page)
    for name, value in known_answer("hybrid_boiler")["measures"].items():
        assert f"{name} {value:.7g} " in text
    assert "S8 5 4 3 0 base" in text
    assert re.search(r"V8,0=\S*=14\.4 ", text)
    assert "The methods agree." in text
    assert 'class="note"' not in page


def test_parameters_base_and_keep_reach_every_section(page_of):
    text = text_of(page_of(known_model("hybrid_boiler"), parameters={"h": 0.7}, base="S0", keep=["m"]))
    assert "availability 0.69877" in text
    assert "p4,0=" in text and "=0.6363636 " in text  # 0.7 / (0.7 + 4 * 0.1)
    assert "V0,8=" in text and "V8,0" not in text
    formulas = text.split("In the parameters")[1].split("In numbers")[0].split("MTSF")[1]
    assert "m" in formulas.split()[0] and "h" not in formulas


def test_a_general_law_has_formulas_and_says_why_it_has_no_numbers(page_of):
    model = known_model("cold_standby_weibull")
    model.activities["repair"] = "general"
    text = text_of(page_of(model))
    assert re.search(r"MTSF=2−g\w*\*\(λ\)λ\(1−g\w*\*\(λ\)\)", text)
    assert "a general law has formulas but no numbers" in text
    assert "level circuit weight" not in text and "its term" not in text


def test_overlapping_activities_get_a_diagram_a_reason_and_a_simulation(page_of):
    model = known_model("two_crews")
    model.activities |= dict.fromkeys(model.activities, "weibull(shape=2, mean=5)")
    page = page_of(model, simulate={"seed": 1, "events": 200_000})
    assert re.findall("<h2.*?>(.*)</h2>", page) == [*SECTIONS[:2], "Measures", "Simulation"]
    assert "g1 and g2 run together in 3" in page


def test_too_many_circuits_and_too_large_formulas_give_way_to_numbers(page_of, monkeypatch):
    monkeypatch.setattr("rpgt.render.report.analysis.FORMULA_STATES", 8)
    model = rpgt.Model("complete")
    for state in range(9):
        model.add_state(f"S{state}", "up" if state else "failed")
    for source, target in permutations(range(9), 2):
        model.add_transition(f"S{source}", f"S{target}", 1)
    text = text_of(page_of(model))
    assert "The circuits are left out" in text and "formulas for up to 8 states" in text
    assert "S0 S1 0.125 " in text and "availability 0.8888889 " in text


def test_the_measures_whose_formulas_fit_are_kept(page_of, monkeypatch):
    monkeypatch.setattr("rpgt.render.report.equations.SECTION_SYMBOLS", 100)
    text = text_of(page_of(known_model("boiler_two_fans"))).split("In the parameters")[1]
    assert "MTSF=" in text
    assert re.search("are left out: .*profit.*--keep", text)


def test_a_large_chain_is_cut_short(page_of):
    rates = [[float(abs(row - column) == 1) for column in range(400)] for row in range(400)]
    text = text_of(page_of(rpgt.from_generator(rates, ["up"] * 399 + ["failed"])))
    assert "100 more states" in text and "limit for a diagram" in text and "availability 0.9975 " in text


def test_a_wide_table_is_cut_into_several_and_loses_nothing():
    parts = grids(Table("", list("abcdefghijklmnop"), [[1000001.0 + at for at in range(16)]]), [plain_text] * 16)
    assert len(parts) > 1 and all(isinstance(part, Grid) and sum(part.shares) <= 1 for part in parts)
    assert [cell[0].text for part in parts for cell in part.rows[0][1:]] == [str(1000002 + at) for at in range(15)]


def test_each_study_adds_its_table_and_its_plot(tmp_path, page_of):
    (tmp_path / "pump.yaml").write_text(
        "name: Pump\nparameters: {lambda: 1, mu: 3, price: 100}\nstates: {good: up, out: failed}\n"
        "transitions: [{from: good, to: out, rate: lambda}, {from: out, to: good, rate: mu}]\n"
        "measures: {profit: price*availability - 4*mu}"
    )
    flags = "--vary mu=1,4 --break-even price --sensitivity availability --maximize profit --over mu=1:9"
    flags += " --times 0:1 --measure availability --simulate --seed 0"
    result = run("report", tmp_path / "pump.yaml", "-o", tmp_path / "pump.html", *flags.split())
    assert (result.exit_code, result.stderr) == (0, "")
    sections = (tmp_path / "pump.html").read_text("utf-8").split("<h2")[len(SECTIONS) + 1 :]
    # A = μ/(λ + μ); 0.75 price = 12; the elasticity is λ/(λ + μ); (λ + μ)² = 25; A(1) = 3/4 + exp(-4)/4,
    # and R(1) = exp(-1).
    expected = ["4 0.8", " 16 ", " 0.25", "μ 4 ", " 0.3678794 0.7545789", "seed 0"]
    for section, figure in zip(sections, expected, strict=True):
        assert "<table>" in section and "<img" in section
        assert figure in text_of(section)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--keep lambda9", "did you mean"),
        ("--base S7", "S7"),
        ("--sensitivity availabilty", "did you mean 'availability'"),
        ("--seed 0", "--seed needs --simulate"),
        ("--over p=0:1", "--over needs --minimize or --maximize"),
        ("--measure mtsf", "--measure needs"),
        ("-o report.pdf", ".html, .tex or .docx"),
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


def test_word_names_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(rpgt.RpgtError, match=r"\[word\]"):
        rpgt.report(known_model("restart"), tmp_path / "a.docx")


@needs("chromium")
def test_html_in_a_browser(tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    address = both_reports(tmp_path / "a.html", "svg").as_uri()
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM.split())
        page, fetched, faults = browser.new_page(viewport={"width": 900, "height": 700}), [], []
        page.on("request", lambda request: fetched.append(request.url))
        page.on("console", lambda message: faults.append(message.text))
        page.goto(address)
        assert (fetched, faults) == ([address], [])
        assert page.inner_text("h1") == page.title() == ODD
        assert page.locator("b, script").count() == 0
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 100)") == [True, True]
        too_wide = (
            "[...document.querySelectorAll('html, .formulas, .table')].filter(e => e.scrollWidth > e.clientWidth)"
        )
        assert page.evaluate(f"{too_wide}.map(e => e.textContent)") == []
        above, below = (row.bounding_box() for row in page.locator("mfrac").first.locator("> *").all())
        assert above["y"] + above["height"] <= below["y"]
        page.locator("nav a", has_text="Path probabilities").last.click()
        assert 0 <= page.locator("h2", has_text="Path probabilities").last.bounding_box()["y"] + 1 < 100
        browser.close()


def words_on_pages(pdf):
    """The text, after checking that no word lies in the outer 1.5 cm."""
    boxes = subprocess.run(["pdftotext", "-bbox", pdf, "-"], capture_output=True, check=True).stdout.decode()
    assert max(map(float, re.findall(r'xMax="(.*?)"', boxes))) < 595 - 42
    return " ".join(html.unescape(word) for word in re.findall(">(.*)</word>", boxes))


@pytest.fixture(scope="module")
def latex_file(tmp_path_factory):
    return both_reports(tmp_path_factory.mktemp("latex") / "a.tex", "pdf")


@needs("pdftotext")
@pytest.mark.parametrize("engine", [pytest.param(name, marks=needs(name)) for name in ("pdflatex", "xelatex")])
def test_latex_compiles_and_fits_the_page(latex_file, engine):
    arguments = [engine, "-halt-on-error", "-interaction=nonstopmode", latex_file.name]
    done = subprocess.run(arguments, cwd=latex_file.parent, capture_output=True, timeout=300)
    log = latex_file.with_suffix(".log").read_text("utf-8", "replace")
    assert done.returncode == 0, log[-2000:]
    assert not re.findall(r"Overfull \\hbox.*|Missing character.*|.*shrunk to fit", log)
    text = words_on_pages(latex_file.with_suffix(".pdf"))
    assert ODD in text and "8380.648" in text and "\\frac" not in text


@needs("soffice")
@needs("pdftotext")
def test_word_has_native_equations_that_libreoffice_sets(tmp_path):
    pytest.importorskip("docx")
    path = both_reports(tmp_path / "a.docx", "png")
    with zipfile.ZipFile(path) as archive:
        content = archive.read("word/document.xml").decode()
    assert content.count("<m:oMath>") > 100 and "<m:f>" in content and "<m:nary>" in content
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["soffice", profile, "--headless", "--convert-to", "pdf", "--outdir", tmp_path, path]
    subprocess.run(convert, capture_output=True, check=True, timeout=300)
    text = words_on_pages(tmp_path / "a.pdf")
    assert ODD in text and "MTSF" in text and "2967.403" in text  # μ0, which only an equation has
    assert "¿" not in text and "❑" not in text  # LibreOffice's marks for what it cannot read
