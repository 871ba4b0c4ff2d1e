"""The page in Chromium, as a user drives it."""

import re
from contextlib import contextmanager

import docx
import pytest
from support import known_answer

expect = pytest.importorskip("playwright.sync_api").expect

ODD = "<img src=x onerror=alert(1)> & <b>"


@pytest.fixture(scope="module")
def address(tmp_path_factory, serving):
    with serving(tmp_path_factory.mktemp("work")) as address:
        yield address


@contextmanager
def watched(browser, address):
    """A page that must log nothing, and fetch nothing from elsewhere."""
    page, logged, fetched = browser.new_page(viewport={"width": 1366, "height": 768}), [], []
    page.set_default_timeout(60_000)
    page.on("console", lambda message: logged.append(message.text))
    page.on("pageerror", lambda error: logged.append(str(error)))
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(address)
    yield page, logged
    page.close()
    assert logged == []
    assert [url for url in fetched if not url.startswith((address.split("#")[0], "data:", "blob:"))] == []


@pytest.fixture
def page(browser, address):
    with watched(browser, f"{address}#open") as (page, _):
        yield page


def file(name, text):
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode()}


def cell(page, name):
    return page.get_by_label(name, exact=True)


def availability(page):
    return page.locator("[data-measure=availability]")


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()
    return page.get_by_role("tabpanel", name=name)


def test_from_an_upload_to_the_report(page):
    page.get_by_label("Choose files").set_input_files(file("list.csv", "Name,MTBF (h),MTTR (h)\nPump,90,10\n"))
    expect(availability(page)).to_have_text("0.9")
    expect(page.locator("#words")).to_contain_text("Pump")

    cell(page, "C2").fill("-3")
    expect(cell(page, "C2")).to_have_attribute("aria-invalid", "true")
    expect(page.locator("#measures .badge")).to_have_text("Out of date")
    expect(availability(page)).to_have_text("0.9")
    cell(page, "C2").fill("30")
    expect(availability(page)).to_have_text("0.75")
    expect(page.locator("#measures .badge")).to_have_count(0)

    expect(open_tab(page, "Downtime").get_by_role("cell", name="Pump")).to_be_visible()
    expect(open_tab(page, "Over time").get_by_role("img")).to_be_visible()
    records = open_tab(page, "Records")
    page.get_by_label("Upload records").set_input_files(file("lives.csv", "time,failed\n2,1\n4,1\n6,0\n"))
    records.get_by_label("Law").select_option("exponential")
    expect(records).to_contain_text("exponential(mean=6.0)")

    open_tab(page, "Download")
    with page.expect_download() as download:
        page.get_by_role("button", name="Summary: Word").click()
    assert download.value.suggested_filename == "list summary.docx"
    words = " ".join(docx.Document(download.value.path()).element.itertext())
    assert "Pump" in words and re.search(r"75(\.0*)?\s?%|0\.75", words)

    page.get_by_role("button", name="Edit as text").click()
    expect(page.get_by_label("The model as text")).to_have_value(re.compile("Pump"))
    expect(availability(page)).to_have_text("0.75")


def test_an_empty_list_takes_a_paste_and_the_keyboard(page):
    page.get_by_role("button", name="Start an empty list").click()
    page.wait_for_timeout(700)
    expect(page.locator("#diagram")).to_contain_text("Give a row for each")
    cell(page, "A1").press("ArrowDown")
    expect(cell(page, "A2")).to_be_focused()
    paste = """text => {
        const clipboardData = new DataTransfer();
        clipboardData.setData("text/plain", text);
        document.activeElement.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true}));
    }"""
    page.evaluate(paste, f'{ODD}\t1\t1\t100\t10\r\n"Fan\n""B"""\t1\t1\t100\t15\r\n')
    expect(availability(page)).to_have_text("0.8")
    expect(cell(page, "A3")).to_have_value('Fan "B"')
    expect(page.locator("#diagram svg")).to_be_visible()
    assert page.locator("#workspace img, #results b:not(.hint b)").count() == 0
    page.keyboard.press("Control+z")
    expect(cell(page, "A3")).to_have_value("")
    cell(page, "A1").focus()
    page.once("dialog", lambda dialog: dialog.accept())
    page.evaluate(paste, "Machine\tMTBF\tMTTR\r\nPump\t9,000\t1000\r\n")
    expect(availability(page)).to_have_text("0.9")
    page.keyboard.press("Escape")
    expect(page.locator("#grid input:focus")).to_have_count(0)
    page.get_by_role("tab", name="Diagram").press("ArrowLeft")
    expect(page.get_by_role("tabpanel", name="Download")).to_be_visible()


def test_a_drawn_model(page):
    page.get_by_role("button", name="Centrifuge", exact=True).click()
    expect(availability(page)).to_have_text(f"{known_answer('centrifuge')['measures']['availability']:.7g}")
    vary = open_tab(page, "Vary")
    vary.get_by_label("Parameter").select_option("C0")
    expect(vary.get_by_role("columnheader", name="cut-off C0")).to_be_visible()
    expect(vary.get_by_role("img")).to_be_visible()

    circuits = open_tab(page, "Circuits")
    expect(circuits.locator(".node.on")).to_have_count(circuits.locator("option").first.text_content().count("→"))
    circuits.get_by_label("Circuit to light up").select_option(index=circuits.locator("option").count() - 1)
    expect(circuits.locator(".node.on")).to_have_count(circuits.locator("option").last.text_content().count("→"))
    assert circuits.locator(".edge.on").count() >= circuits.locator(".node.on").count()
    expect(open_tab(page, "Formulas").locator("iframe")).to_have_attribute("srcdoc", re.compile("<mfrac>"))

    source = page.get_by_label("The model as text")
    source.fill("name: a\nstates:\n  S0: up\n  S1: purple\n")
    page.locator("#faults").get_by_role("button", name="line 4").click()
    assert source.evaluate("area => area.value.slice(area.selectionStart, area.selectionEnd)") == "  S1: purple"
    expect(page.locator("#gutter .fault")).to_have_text("4")


def test_long_work_can_be_cancelled_while_the_page_goes_on(page):
    fitted = "{records: times.csv, law: weibull}"
    model = f"units:\n  pump: {{count: 3, needed: 2, failure: {fitted}, repair: {fitted}}}"
    times = "\n".join(map(str, range(5, 25)))
    page.get_by_label("Choose files").set_input_files([file("times.csv", times), file("slow.yaml", model)])
    records = open_tab(page, "Records")
    expect(records).to_contain_text("20 failures")
    records.get_by_role("button", name="How sure").click()
    expect(records.get_by_role("progressbar")).to_be_visible()
    records.get_by_role("button", name="Cancel").click()
    expect(records.get_by_role("button", name="Run again")).to_be_visible()
    records.get_by_label("Law").select_option("exponential")
    expect(records).to_contain_text("exponential(mean=14.5)")


def test_users_text_stays_text_and_a_tablet_needs_no_sideways_scroll(page):
    page.set_viewport_size({"width": 768, "height": 1024})
    text = f"name: '{ODD}'\nstates: {{'{ODD}': up, B: failed}}\ntransitions: [{{from: '{ODD}', to: B, rate: 1}}]"
    page.get_by_label("Choose files").set_input_files(file("odd.yaml", text))
    expect(page.locator("h1")).to_have_text(ODD)
    expect(page.locator("#diagram svg")).to_contain_text("<img")
    assert page.locator("#workspace img, h1 *").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    unnamed = "all => all.filter(one => !one.labels.length && !one.ariaLabel).length"
    assert page.locator("input, select, textarea").evaluate_all(unnamed) == 0


def test_no_edit_is_lost_in_a_reload_or_a_restart(browser, serving, tmp_path):
    (tmp_path / "list.csv").write_text("Name,MTBF (h),MTTR (h)\nPump,90,10\n")
    first = serving(tmp_path / "work", tmp_path / "list.csv")
    address = first.__enter__()
    with watched(browser, address) as (page, logged):
        try:
            cell(page, "C2").fill("30")
            page.reload()
            expect(availability(page)).to_have_text("0.75")
        finally:
            first.__exit__(None, None, None)
        cell(page, "C2").fill("90")
        expect(page.get_by_role("alert")).to_contain_text("rpgt is not running")
        with serving(tmp_path / "work", "--port", re.search(r":(\d+)", address)[1]):
            expect(availability(page)).to_have_text("0.5")
            with watched(browser, address.split("#")[0]) as (other, _):
                expect(cell(other, "C2")).to_have_value("90")
        # The server was killed, perhaps in the middle of a request.
        logged[:] = [message for message in logged if not re.search("ERR_(CONNECTION|EMPTY_RESPONSE)", message)]
