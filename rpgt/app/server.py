"""The local server. It answers only its own page, at the loopback address."""

import io
import logging
import mimetypes
import os
import socket
import threading
import webbrowser
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click
from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException
from werkzeug.serving import make_server

from rpgt import limits
from rpgt.app.lanes import Job, Lane
from rpgt.app.store import Store, Upload
from rpgt.app.tasks import LANES
from rpgt.errors import RpgtError
from rpgt.formats.io import PLANTS, example_files
from rpgt.model.names import Names

ADDRESS, PORT = "127.0.0.1", 7748
_POLL_SECONDS = 0.5
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}

Json = dict[str, Any]


def serve(model: Path | None, port: int | None, *, opens_browser: bool) -> None:
    store = Store(Path(os.environ.get("RPGT_WORK") or Path(click.get_app_dir("rpgt"), "work")).absolute())
    key = "" if model is None else f"#{store.copy_of(model)}"
    lanes = new_lanes()
    with _listening(port) as listener:
        port = listener.getsockname()[1]
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        server = make_server(ADDRESS, port, create_app(store, lanes, port), threaded=True, fd=listener.fileno())
        for name in "measures", "diagram":
            lanes[name].warm()
        address = f"http://{ADDRESS}:{port}/{key}"
        print(f"rpgt is at {address}\nYour work is kept in {store.folder}. Press Ctrl-C here to stop.", flush=True)
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        try:
            server.serve_forever()
        finally:
            for lane in lanes.values():
                lane.stop()


def new_lanes() -> dict[str, Lane]:
    return {name: Lane(name) for name in LANES}


def _listening(port: int | None) -> socket.socket:
    """The usual port is tried first, so that a page left open finds the server again after a restart."""
    for usual in () if port else range(PORT, PORT + 10):
        with suppress(OSError):
            return socket.create_server((ADDRESS, usual))
    try:
        return socket.create_server((ADDRESS, port or 0))
    except OSError as error:
        why = "is in use" if "in use" in str(error) or getattr(error, "winerror", 0) == 10048 else "is not allowed"
        raise RpgtError(f"the port {port} {why}; name another, or leave out --port and a free one is found") from None


def create_app(store: Store, lanes: Mapping[str, Lane], port: int) -> Flask:
    mimetypes.add_type("text/javascript", ".js")  # Windows' registry may say text/plain, which no browser will run
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = limits.CHAIN_FILE_BYTES
    _guard(app, port)
    app.add_url_rule("/", "page", lambda: app.send_static_file("index.html"))
    _add_work(app, store)
    _add_jobs(app, store, lanes)
    return app


def _guard(app: Flask, port: int) -> None:
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (ADDRESS, "localhost")}

    @app.before_request
    def refuse_others() -> None:
        """Another site can aim its own name at this address, or have the browser send a request here."""
        host, site = request.headers.get("Host", ""), request.headers.get("Sec-Fetch-Site", "none")
        is_link = request.path == "/" and request.headers.get("Sec-Fetch-Dest") == "document"
        if (
            host not in hosts
            or request.headers.get("Origin", f"http://{host}") != f"http://{host}"
            or not (site in ("none", "same-origin") or is_link)
            or (request.path.startswith("/api/") and "X-Rpgt" not in request.headers)  # which no form can send
        ):
            abort(403, f"rpgt answers only its own page, at http://{ADDRESS}:{port}/")

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    # A refusal of the user's input is an ordinary answer, which a browser should not log as a failure.
    app.register_error_handler(RpgtError, lambda error: {"error": str(error)})
    app.register_error_handler(HTTPException, lambda error: ({"error": error.description}, error.code))


def _body() -> Json:
    request.max_content_length = 2 * limits.FILE_BYTES
    body = request.get_json()
    return body if isinstance(body, dict) else abort(400)


def _uploads() -> list[Upload]:
    return [(file.filename or "", file.stream) for file in request.files.getlist("files")]  # type: ignore[misc]


def _add_work(app: Flask, store: Store) -> None:
    examples = {"equipment_list": PLANTS / "equipment.csv"} | example_files()

    def described(key: str) -> Json:
        return asdict(store.read(key)) | {"key": key}

    @app.get("/api/start")
    def start() -> Json:
        return {"examples": list(examples), "recent": store.recent(), "limit": limits.CHAIN_FILE_BYTES}

    @app.post("/api/examples/<name>")
    def open_example(name: str) -> Json:
        file = examples[Names(examples, "example").find(name)]
        return described(store.create([(file.name, io.BytesIO(file.read_bytes()))]))

    @app.post("/api/work")
    def upload() -> Json:
        return described(store.create(_uploads(), beside=request.args.get("beside")))

    @app.get("/api/work/<key>")
    def read(key: str) -> Json:
        return described(key)

    @app.put("/api/work/<key>")
    def save(key: str) -> Json:
        key, work = store.save(key, _body())
        return {"key": key, "version": work.version}

    @app.post("/api/work/<key>/files")
    def attach(key: str) -> Json:
        return {"names": store.add_files(key, _uploads()), "files": store.read(key).files}


def _add_jobs(app: Flask, store: Store, lanes: Mapping[str, Lane]) -> None:
    def job_of(key: str) -> Job | None:
        return next((lane.latest for lane in lanes.values() if lane.latest and lane.latest.key == key), None)

    @app.post("/api/work/<key>/<lane>/<task>")
    def submit(key: str, lane: str, task: str) -> Json:
        arguments = {name: str(value).strip() for name, value in _body().items()}
        job = Job(task, store.read(key), store.files_of(key), arguments)
        (lanes.get(lane) or abort(404)).submit(job)
        return {"job": job.key}

    @app.get("/api/jobs/<key>")
    def follow(key: str) -> Json:
        if (job := job_of(key)) is None:
            return {"ended": "replaced"}
        if not job.ended and job.changed.wait(_POLL_SECONDS):
            job.changed.clear()
        return {"ended": job.ended} | job.state

    @app.delete("/api/jobs/<key>")
    def cancel(key: str) -> Json:
        if job := job_of(key):
            job.end("cancelled")
        return {}
