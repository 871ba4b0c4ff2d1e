"""The app as it is installed: every file that the page names is served, and a model is solved and drawn."""

import json
import re
from urllib.parse import urljoin
from urllib.request import ProxyHandler, Request, build_opener

import pytest
from support import known_answer

NAMED = re.compile(r"""(?:\b(?:src|href)="|\bfrom "|\bimport "|\burl\(["']?)([./\w-]+\.\w+)""")
KINDS = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
fetch = build_opener(ProxyHandler({})).open


@pytest.fixture(scope="module")
def address(tmp_path_factory, serving):
    with serving(tmp_path_factory.mktemp("work")) as address:
        yield address


def test_every_file_that_the_page_names_is_served(address):
    found = [address]
    for url in found:
        with fetch(url) as response:
            text = response.read().decode()
            assert "script-src 'self'" in response.headers["Content-Security-Policy"]
            assert text and response.headers.get_content_type() == KINDS.get(url.rpartition(".")[2], "text/html")
        found += {urljoin(url, name) for name in NAMED.findall(text)} - set(found)
    assert {"main.js", "grid.js", "page.css", "icon.svg"} <= {url.rpartition("/")[2] for url in found}
    assert all(url.startswith(address) for url in found)


def test_an_example_is_solved_and_drawn(address):
    def ask(path, body=None):
        with fetch(
            Request(f"{address}api/{path}", body, {"X-Rpgt": "page", "Content-Type": "application/json"})
        ) as got:
            return json.load(got)

    def result(task):
        job = ask(f"work/{key}/{task}/{task}", b"{}")["job"]
        while not (state := ask(f"jobs/{job}"))["ended"]:
            pass
        return state

    key = ask("examples/centrifuge", b"{}")["key"]
    values = {one["name"]: float(one["value"]) for one in result("measures")["values"]}
    assert values["availability"] == pytest.approx(known_answer("centrifuge")["measures"]["availability"])
    assert "<svg" in result("diagram")["svg"]
    assert ask("examples/equipment_list", b"{}")["sheets"]
