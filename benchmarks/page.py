"""Seconds from an edit in the page until its results show, in Chromium. Run: python benchmarks/page.py"""

import os
import re
import shutil
import subprocess
import sys
import tempfile

from harness import print_table
from playwright.sync_api import sync_playwright

PLANTS = ("Boiler two fans", "Centrifuge", "Hybrid boiler", "Power plant", "Water system")
EDIT = """async (text) => {
    const renewed = (id) => new Promise((done) => new MutationObserver(() => done(performance.now()))
        .observe(document.querySelector(`#${id} .output`), { childList: true }));
    const [start, source] = [performance.now(), document.getElementById("source")];
    source.value = text;
    source.dispatchEvent(new Event("input"));
    return (await Promise.all(["measures", "diagram"].map(renewed))).map((end) => (end - start) / 1000);
}"""


def main() -> None:
    command, rows = [sys.executable, "-m", "rpgt", "app", "--no-browser"], []
    with (
        tempfile.TemporaryDirectory() as folder,
        sync_playwright() as driver,
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | {"RPGT_WORK": folder}) as app,
    ):
        try:
            address = re.search(r"http\S+", app.stdout.readline())[0]
            page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            for plant in PLANTS:
                page.goto(f"{address}#open")
                page.get_by_role("button", name=plant, exact=True).click()
                page.wait_for_selector("#diagram svg")
                page.wait_for_selector("#measures dd")
                page.wait_for_timeout(1000)  # as a person takes to read it
                text = page.input_value("#source")
                number = re.sub(r"(?m)^(  \w+: )0\.", r"\g<1>0.1", text, count=1)
                arrow = text.replace("transitions:\n", "transitions:\n  - {from: S0, to: S3, rate: 0.002}\n")
                rows.append([plant, max(page.evaluate(EDIT, number)), *page.evaluate(EDIT, arrow)])
        finally:
            app.kill()
    print_table(["plant", "a new number: all", "a new transition: measures", "its diagram"], rows)


if __name__ == "__main__":
    main()
