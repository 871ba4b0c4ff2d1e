import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

CHROMIUM = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


@pytest.fixture(scope="session")
def serving():
    """`rpgt app` as a user starts it. It yields the address that it prints."""

    @contextmanager
    def started(folder, *arguments):
        command = [sys.executable, "-m", "rpgt", "app", "--no-browser", *map(str, arguments)]
        environment = os.environ | {"RPGT_WORK": str(folder)}
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
            try:
                yield re.search(r"http\S+", server.stdout.readline())[0]
            finally:
                server.kill()

    return started


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    playwright.expect.set_options(timeout=30_000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM.split())
