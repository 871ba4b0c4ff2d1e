import base64
import io
import socket
import time
import zipfile

import openpyxl
import pytest
from support import close, known_answer, run

import rpgt
from rpgt import limits
from rpgt.app.server import create_app, new_lanes
from rpgt.app.store import Store

PORT = 7748
OWN = {"X-Rpgt": "page", "Host": f"127.0.0.1:{PORT}"}
LIST = "Name,Quantity,Needed,MTBF (h),MTTR (h)\nPump,2,1,100,10\n"
FITTED = """
activities:
  g: {records: 'RECORDS', law: exponential}
states: {good: up, out: failed}
transitions: [{from: good, to: out, rate: 0.1}, {from: out, to: good, after: g}]
"""


@pytest.fixture(scope="module")
def lanes():
    lanes = new_lanes()
    yield lanes
    for lane in lanes.values():
        lane.stop()


class Page:
    def __init__(self, folder, lanes):
        self.store = Store(folder)
        self.client = create_app(self.store, lanes, PORT).test_client()

    def ask(self, method, path, **options):
        return self.client.open(f"/api/{path}", method=method, headers=OWN, **options).json

    def upload(self, files, path="work"):
        parts = [(io.BytesIO(data.encode() if isinstance(data, str) else data), name) for name, data in files.items()]
        return self.ask("POST", path, data={"files": parts})

    def start(self, work, task, **arguments):
        return self.ask("POST", f"work/{work['key']}/measures/{task}", json=arguments)["job"]

    def result(self, work, task="measures", **arguments):
        job = self.start(work, task, **arguments)
        while not (state := self.ask("GET", f"jobs/{job}"))["ended"]:
            pass
        return state

    def availability(self, work):
        state = self.result(work)
        assert "faults" not in state, state["faults"]
        return next(float(one["value"]) for one in state["values"] if one["name"] == "availability")

    def download(self, work, what, ending, folder):
        file = self.result(work, "download", what=what, ending=ending)["file"]
        (folder / file["name"]).write_bytes(base64.b64decode(file["content"]))
        return folder / file["name"]


@pytest.fixture
def page(tmp_path, lanes):
    return Page(tmp_path / "work", lanes)


@pytest.mark.parametrize(
    "headers",
    [
        OWN | {"Host": f"rebound.example:{PORT}"},
        OWN | {"Host": "127.0.0.1:1"},
        OWN | {"Origin": "http://other.example"},
        OWN | {"Origin": "null"},
        OWN | {"Origin": "http://127.0.0.1:1"},
        OWN | {"Sec-Fetch-Site": "same-site"},
        {"Host": OWN["Host"]},
    ],
)
def test_only_its_own_page_is_answered(page, headers):
    assert page.client.post("/api/examples/centrifuge", headers=headers).status_code == 403
    assert page.client.get("/api/start", headers=headers).status_code == 403
    assert page.ask("GET", "start")["recent"] == []


def test_a_model_reads_only_the_files_uploaded_with_it(page, tmp_path):
    (tmp_path / "private.csv").write_text("time\n10\n")
    for path in tmp_path / "private.csv", "../" * 12 + str(tmp_path / "private.csv").lstrip("/"), "../private.csv":
        state = page.result(page.upload({"m.yaml": FITTED.replace("RECORDS", str(path))}))
        assert "outside the model's own folder" in state["faults"][0]["message"] and "values" not in state
    work = page.upload({"../../times.csv": "time\n10\n", "m.yaml": FITTED.replace("RECORDS", "data/times.csv")})
    assert (work["name"], work["files"], page.availability(work)) == ("m.yaml", ["times.csv"], 0.5)
    assert "outside" in page.result(work, "fit", file=str(tmp_path / "private.csv"))["faults"][0]["message"]
    assert "model itself" in page.upload({"M.yaml": "x"}, f"work/{work['key']}/files")["error"]


def test_records_from_a_folder_above_are_found_among_the_uploads(page):
    work = page.upload({"m.yaml": FITTED.replace("RECORDS", "../../data/r.csv"), "r.csv": "5\n15"})
    assert page.availability(work) == 0.5
    assert page.upload({"list.csv": ""}) == {"error": "list.csv is empty"}


def test_the_limits_on_size_hold(page, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1_000_000)
    assert "larger than the limit of 1 MB" in page.upload({"big.yaml": "#" * 1_000_001})["error"]
    assert not any(page.store.folder.iterdir())
    work = page.upload({"small.yaml": "name: a"})
    assert "larger than the limit" in page.ask("PUT", f"work/{work['key']}", json={"text": "#" * 1_500_000})["error"]
    assert page.ask("GET", f"work/{work['key']}")["text"] == "name: a"


def test_an_edited_workbook_keeps_its_meaning(page, tmp_path):
    rpgt.save(rpgt.example("centrifuge"), tmp_path / "plant.xlsx")
    work = page.upload({"plant.xlsx": (tmp_path / "plant.xlsx").read_bytes()})
    grids = [[*rows, []] for _, rows in work["sheets"]]
    page.ask("PUT", f"work/{work['key']}", json={"sheets": grids, "version": 0})
    expected = known_answer("centrifuge")["measures"]["availability"]
    assert page.availability(work) == close(expected, 1e-6)
    for what, ending in ("edited", ""), ("model", "yaml"), ("model", "xlsx"):
        assert rpgt.solve(rpgt.load(page.download(work, what, ending, tmp_path)))["availability"] == close(expected)


def test_percentages_and_decimal_commas_survive_an_edit(page):
    book = openpyxl.Workbook()
    book.active.append(["Name", 0.985])
    book.active["B1"].number_format = "0%"
    book.active["C1"], book.active["C1"].number_format = 3, '0.0 "days"'
    book.save(content := io.BytesIO())
    assert page.upload({"list.xlsx": content.getvalue()})["sheets"][0][1] == [["Name", "98.5%", "3 days"]]
    work = page.upload({"list.csv": "Name;MTBF (h);MTTR (h)\nPump;8.760;2\n"})
    page.ask("PUT", f"work/{work['key']}", json={"sheets": [[*work["sheets"][0][1], []]], "version": 0})
    (fault,) = page.result(work)["faults"]
    assert (fault["column"], fault["row"]) == ("B", "2") and "thousands" in fault["message"]


def test_crews_count_and_go_into_the_download(page, tmp_path):
    work = page.upload({"list.csv": LIST})
    for crews, stopped in ("1", 0.02 / 1.22), ("2", 0.01 / 1.21):
        page.ask("PUT", f"work/{work['key']}", json={"settings": {"crews": crews}, "version": 0, "writer": "a"})
        assert page.availability(work) == close(1 - stopped, 1e-6)
        assert rpgt.solve(rpgt.load(page.download(work, "edited", "", tmp_path)))["availability"] == close(1 - stopped)


def test_a_lists_mtbf_can_be_varied(page):
    work = page.upload({"list.csv": "Name,MTBF,MTTR (h)\n1 pump,5 days,10\n"})
    assert page.result(work)["model"]["parameters"] == ["1 pump_failure.mean", "1 pump_repair.mean"]
    asked = {"parameter": "1 pump_failure.mean", "measure": "availability"}
    curve = next(
        one for one in page.result(work, "vary", **asked, low="40 h", high="10 days")["blocks"] if "rows" in one
    )
    assert [float(cell) for cell in curve["rows"][0] + curve["rows"][-1]] == [40, 0.8, 240, 0.96]
    cut_off = next(one for one in page.result(work, "vary", **asked, target="0.9")["blocks"] if "rows" in one)
    assert "90" in cut_off["rows"][0]


def test_a_log_is_told_from_times_and_takes_a_period(page):
    work = page.upload({"list.csv": LIST})
    page.upload({"log.csv": "Unit,a,b,c\nP,2024-01-01,2024-01-02,2024-01-03"}, f"work/{work['key']}/files")
    assert page.result(work, "fit", file="log.csv")["isLog"]
    assert (
        "name it with 'Headings of the columns'."
        in page.result(work, "outages", file="log.csv")["faults"][0]["message"]
    )
    state = page.result(work, "outages", file="log.csv", start="a", end="c", since="2024-01-01", until="2024-01-11")
    assert state["blocks"][1]["rows"][0][:4] == ["P", "1", "48", "0.8"]


def test_two_pages_lose_neither_edit(page):
    work = page.upload({"m.yaml": "name: a"})
    keys = [
        page.ask("PUT", f"work/{work['key']}", json={"text": one, "version": 0, "writer": one})["key"] for one in "xy"
    ]
    assert [page.ask("GET", f"work/{key}")["text"] for key in keys] == ["x", "y"]


def test_the_same_file_opens_with_its_edits_and_its_records(page, tmp_path):
    (tmp_path / "times.csv").write_text("time\n10\n")
    (tmp_path / "m.yaml").write_text(text := FITTED.replace("RECORDS", "times.csv"))
    key = page.store.copy_of(tmp_path / "m.yaml")
    page.ask("PUT", f"work/{key}", json={"text": text.replace("0.1", "0.3"), "version": 0})
    assert page.availability({"key": page.store.copy_of(tmp_path / "m.yaml")}) == 0.25
    assert (tmp_path / "m.yaml").read_text() == text


def test_long_work_shows_progress_and_can_be_cancelled(page, lanes):
    fitted = "{records: times.csv, law: weibull}"
    slow = page.upload({
        "slow.yaml": f"units:\n  pump: {{count: 3, needed: 2, failure: {fitted}, repair: {fitted}}}",
        "times.csv": "time\n" + "\n".join(map(str, range(5, 25))),
    })  # fmt: skip
    job, deadline = page.start(slow, "uncertainty"), time.monotonic() + 300
    while "plausible" not in str((state := page.ask("GET", f"jobs/{job}")).get("progress")):
        assert not state["ended"] and time.monotonic() < deadline, state
    process = lanes["measures"]._child[0]
    page.ask("DELETE", f"jobs/{job}")
    assert page.ask("GET", f"jobs/{job}")["ended"] == "cancelled"
    assert page.availability(page.upload({"list.csv": LIST})) == close(1.2 / 1.22, 1e-6)
    assert not process.is_alive()


def test_a_latex_report_comes_with_its_figures(page, tmp_path):
    with zipfile.ZipFile(page.download(page.upload({"list.csv": LIST}), "full", "tex", tmp_path)) as archive:
        assert {name.rpartition(".")[2] for name in archive.namelist()} == {"tex", "pdf"}


def test_a_busy_port(tmp_path, monkeypatch):
    from rpgt.app import server

    monkeypatch.setenv("RPGT_WORK", str(tmp_path))
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        result = run("app", "--port", port, "--no-browser")
        assert result.exit_code == 2 and f"the port {port} is in use" in result.stderr
        monkeypatch.setattr(server, "PORT", port)
        with server._listening(None) as other:
            assert other.getsockname()[0] == "127.0.0.1" and other.getsockname()[1] != port
