"""Each format in the program that reads it."""

import html
import re
import shutil
import subprocess
import zipfile

import pytest
from support import known_model, load_text

import rpgt
from rpgt.render.documents.grids import grids
from rpgt.render.report import _write
from rpgt.render.report.analysis import Analysis
from rpgt.render.report.styles import contents
from rpgt.render.tables import Table

ODD = r'<b>R&D</b> "5%" \x $_$ [red] #{~^}'
CHROMIUM = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def odd_model():
    """Odd text in each place where users can put any, and laws that leave integrals."""
    model = rpgt.Model(ODD, source=ODD, time_unit="h_%").add_parameter("fail_rate", 0.01).add_parameter("é", 2)
    model.add_activity("fix & <i>", "weibull(shape=é, mean=9)").add_activity("w", "uniform(low=1, high=9)")
    model.add_state("[ok] $", label=ODD).add_state("=a_b%", "reduced", label="x" * 90).add_state("\\b{", "failed")
    model.add_transition("[ok] $", "=a_b%", "sqrt(fail_rate)").add_transition("=a_b%", "[ok] $", after="fix & <i>")
    model.add_transition("=a_b%", "\\b{", after="w").add_transition("\\b{", "[ok] $", 0.5)
    model.add_parameter("ϱ", 1).add_state("c\\", "failed").add_transition("[ok] $", "c\\", "ϱ")
    return model.add_transition("c\\", "[ok] $", 1).add_measure("my_cost", "3*time('=a_b%')")


def both_reports(path, formats):
    """One file with the longest formulas of the plants and with odd text, so that a slow reader starts once."""
    plant, odd = (Analysis(model, formats=formats) for model in (known_model("boiler_two_fans"), odd_model()))
    parts = contents(odd, "full", None, None, {}) + contents(odd, "paper", "notation,probabilities", None, {})
    parts += contents(plant, "paper", "assumptions,probabilities,paths,measures,case", None, {})
    parts += contents(Analysis(known_model("boiler_two_fans")), "full", "measures", None, {})
    wide = Table("Wide", [f"column {at}" for at in range(14)], [[-1.234567e-11] * 14] * 3)
    _write(path, ODD, [*parts, *grids(wide)])
    return path


@needs("chromium")
def test_html_in_a_browser(tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    address = both_reports(tmp_path / "a.html", ("svg",)).as_uri()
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
    return both_reports(tmp_path_factory.mktemp("latex") / "a.tex", ("pdf",))


@needs("pdftotext")
@pytest.mark.parametrize("engine", [pytest.param(name, marks=needs(name)) for name in ("pdflatex", "xelatex")])
def test_latex_compiles_and_fits_the_page(latex_file, engine):
    arguments = [engine, "-halt-on-error", "-interaction=nonstopmode", latex_file.name]
    done = subprocess.run(arguments, cwd=latex_file.parent, capture_output=True, timeout=300)
    log = latex_file.with_suffix(".log").read_text("utf-8", "replace")
    assert done.returncode == 0, log[-2000:]
    assert not re.findall(r"Overfull \\hbox.*|Missing character.*|.*shrunk to fit|.*undefined", log)
    text = words_on_pages(latex_file.with_suffix(".pdf"))
    assert ODD in text and "8380.648" in text and "\\frac" not in text


def set_by_libreoffice(path):
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    convert = ["soffice", profile, "--headless", "--convert-to", "pdf", "--outdir", path.parent, path]
    subprocess.run(convert, capture_output=True, check=True, timeout=300)
    return path.with_suffix(".pdf")


@needs("soffice")
@needs("pdftotext")
def test_a_summary_has_its_answer_on_the_first_of_at_most_four_pages(tmp_path):
    rows = "".join(f"unit {at},{1000 + 100 * at},{5 + at}\n" for at in range(14))
    model = load_text(tmp_path, "Name,MTBF (h),MTTR (h)\n" + rows, "list.csv", crews=1)
    rpgt.report(model, tmp_path / "a.docx")
    arguments = ["pdftotext", set_by_libreoffice(tmp_path / "a.docx"), "-"]
    pages = subprocess.run(arguments, capture_output=True, check=True).stdout.decode().split("\f")[:-1]
    assert 2 <= len(pages) <= 4
    assert "hours lost a year" in pages[0] and "Figure 1." in pages[0]


@needs("soffice")
@needs("pdftotext")
def test_word_has_native_equations_that_libreoffice_sets(tmp_path):
    path = both_reports(tmp_path / "a.docx", ("svg", "png"))
    with zipfile.ZipFile(path) as archive:
        content = archive.read("word/document.xml").decode()
    assert content.count("<m:oMath>") > 100 and "<m:f>" in content and "<m:nary>" in content
    marks, references = (set(re.findall(rf"{word}(_Ref\w+)", content)) for word in ('w:name="', "REF "))
    assert references and references <= marks and content.count("<asvg:svgBlip") == content.count("<a:blip ") == 2
    text = words_on_pages(set_by_libreoffice(path))
    assert ODD in text and "MTSF" in text and "2967.403" in text and "(40)" in text
    assert "¿" not in text and "❑" not in text  # LibreOffice's marks for what it cannot read
