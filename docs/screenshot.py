"""Make docs/app.png, with Playwright and Chromium. Run: python docs/screenshot.py"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import rpgt

PLANT = Path(rpgt.__file__).parent / "plants" / "equipment.csv"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        model = shutil.copy(PLANT, Path(folder, "Water works.csv"))
        command = [sys.executable, "-m", "rpgt", "app", model, "--no-browser"]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, env=os.environ | {"RPGT_WORK": folder}
        ) as app:
            try:
                browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1440, "height": 860})
                page.goto(re.search(r"http\S+", app.stdout.readline())[0])
                page.wait_for_selector("#measures dd")
                page.get_by_role("tab", name="Downtime").click()
                page.wait_for_selector("#downtime img")
                page.screenshot(path=Path(__file__).with_name("app.png"))
            finally:
                app.kill()


if __name__ == "__main__":
    main()
