"""What the tests of reports share: a quick page, its text and its tables."""

import html
import re

import pytest

import rpgt
from rpgt.render.documents.document import Picture
from rpgt.render.report.analysis import Analysis


@pytest.fixture
def page_of(tmp_path, monkeypatch):
    """A model's HTML report, with no time spent on drawing its pictures."""

    def blank(_, name, caption, *__):
        return Picture(name, caption, {"svg": b"", "pdf": b""})

    monkeypatch.setattr(Analysis, "diagram", blank)
    monkeypatch.setattr(Analysis, "plot", blank)

    def page(model, **options):
        rpgt.report(model, tmp_path / "report.html", **options)
        return (tmp_path / "report.html").read_text("utf-8")

    return page


def text_of(page):
    body = re.sub("</t[dh]>", " ", page.rpartition("</style>")[2])
    return " ".join(html.unescape(re.sub("<.*?>", "", body)).split())


def headings(page):
    return re.findall("<h2.*?>(.*)</h2>", page)


def tables(page):
    """By caption, the rows under the header."""
    found = re.findall(r'<p class="caption"><strong>.*?</strong>(.*?)</p>(.*?)</table>', page, re.DOTALL)
    return {
        text_of(caption): [[text_of(cell) for cell in re.findall("<td.*?</td>", row)] for row in body.split("<tr>")[2:]]
        for caption, body in found
    }


def value_in(text):
    """Of a number as a report prints it."""
    return float(text.replace("−", "-").replace("×10", "e"))
