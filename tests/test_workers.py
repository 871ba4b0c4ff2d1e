import itertools
import json
import multiprocessing
import os
import select
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from support import known_model, run

import rpgt
from rpgt.errors import warn
from rpgt.workers import results_in_order

COMMAND = ["sweep", "hybrid_boiler", "--vary", "m=0:1:9000", "--measure", "mtsf", "--json"]


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed", reason="Dask is the extra 'cluster'")
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "threads_per_worker": 1}
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}  # its other web pages stay on loopback too
    with (
        distributed.LocalCluster(n_workers=2, scheduler_kwargs=quiet, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(2) as pool:
        yield pool


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize("kind", ["threads", "processes", "client"])
def test_any_executor_gives_the_same_table_and_warning(kind, request):
    model, grid = known_model("cold_standby_weibull"), {"lambda": [-1, *np.linspace(0, 0.1, 4200)]}
    with pytest.warns(rpgt.RpgtWarning, match="lambda = -1"):
        shared = rpgt.sweep(model, grid, executor=request.getfixturevalue(kind))
    with pytest.warns(rpgt.RpgtWarning, match="lambda = -1"):
        pd.testing.assert_frame_equal(shared, rpgt.sweep(model, grid), check_exact=True)


def test_the_flags_give_the_same_output(client):
    alone = json.loads(run(*COMMAND).stdout)
    assert json.loads(run(*COMMAND, "--jobs", 2).stdout) == alone
    assert json.loads(run(*COMMAND, "--scheduler", client.scheduler.address).stdout) == alone
    assert "not both" in run(*COMMAND, "--jobs", 2, "--scheduler", client.scheduler.address).stderr


def test_the_cluster_does_the_work(client):
    with results_in_order(lambda _: os.getpid(), range(3), client) as results:
        assert set(results) <= set(client.run(os.getpid).values()) - {os.getpid()}


def test_a_missing_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert '"cluster"' in run(*COMMAND, "--scheduler", "nowhere").stderr


def test_endless_chunks_are_drawn_only_a_few_ahead(threads):
    chunks = itertools.count()
    with results_in_order(str, chunks, threads) as results:
        assert list(itertools.islice(results, 50)) == [str(number) for number in range(50)]
    assert next(chunks) < 60


def test_warnings_come_back_from_other_processes(processes):
    with pytest.warns(rpgt.RpgtWarning, match="far away"), results_in_order(warn, ["far away"], processes) as results:
        list(results)


def test_a_dead_worker_is_an_error():
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        pytest.raises(rpgt.RpgtError, match="a worker stopped"),
        results_in_order(os._exit, [1], pool) as results,
    ):
        list(results)


@pytest.mark.parametrize("wrong", [4, ThreadPoolExecutor])
def test_what_is_no_executor_is_refused(wrong):
    with pytest.raises(rpgt.RpgtError, match="executor takes"):
        rpgt.sweep(rpgt.example("hybrid_boiler"), {"m": [1]}, executor=wrong)


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal and process groups")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_long_sweep_shows_progress_and_ends_cleanly_on_ctrl_c(tmp_path, jobs):
    model = tmp_path / "model.yaml"
    rpgt.save(known_model("cold_standby_weibull"), model)
    arguments = ["sweep", model, "--vary", "lambda=0.001:0.1:3e6", "--jobs", jobs, "-o", tmp_path / "out.csv"]
    screen, terminal = os.openpty()
    child = subprocess.Popen(
        [sys.executable, "-m", "rpgt", *arguments],
        stderr=terminal,
        start_new_session=True,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    )
    os.close(terminal)

    def read():
        assert select.select([screen], [], [], 120)[0], "the command hangs"
        try:
            return os.read(screen, 10_000)
        except OSError:  # every process that had the terminal has ended
            return b""

    try:
        shown = b""
        while b"sweeping" not in shown:
            shown += (more := read())
            assert more, shown
        os.killpg(child.pid, signal.SIGINT)
        shown += b"".join(iter(read, b""))
        assert child.wait(60) == 130
    finally:
        child.kill()
        os.close(screen)
    assert shown.strip().endswith(b"interrupted")
    assert b"Traceback" not in shown
    assert list(tmp_path.iterdir()) == [model]


HALF_SENT = """
import time
from rpgt.cli.workers import _processes

with _processes(2) as pool:
    [pool.submit(bytes, 30_000_000) for _ in range(40)][2].result()
    time.sleep(0.02)
    raise SystemExit(130)
"""


def test_workers_that_are_ended_while_they_send_results_leave_no_hang():
    assert subprocess.run([sys.executable, "-c", HALF_SENT], timeout=120, check=False).returncode == 130
