"""The user's work on disk, so that it outlives the page and the server.

Each piece of work is a folder with work.json and the files that were uploaded for it. The model is one of those
files. Once it is edited, work.json has its text or its cells, and the uploaded file stays as it was.
"""

import hashlib
import io
import os
import re
import shutil
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from rpgt import limits
from rpgt.app.work import MODEL_ENDINGS, Work, named_files, opened_work
from rpgt.errors import RpgtError
from rpgt.files import opened, read_bytes, replacing, write_whole
from rpgt.formats.records.table import RECORDS_BYTES
from rpgt.model.names import shown

MOST_FILES = 50
_RECENT = 30
_CHAIN_ENDINGS = (".tra", ".drn", ".lab", ".sta", ".srew", ".trew")
_DEVICES = re.compile(r"(?i)(?:con|prn|aux|nul|com\d|lpt\d)(?:\..*)?")

Upload = tuple[str, BinaryIO]


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock = threading.Lock()
        try:
            folder.mkdir(0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise RpgtError(f"cannot keep your work in {folder}: {error.strerror}. Set RPGT_WORK to a folder") from None

    def files_of(self, key: str) -> Path:
        if not re.fullmatch("[0-9a-f]{16}", key):
            raise RpgtError(f"there is no work {shown(key)}")
        return self.folder / key / "files"

    def read(self, key: str) -> Work:
        try:
            work = Work.from_json((self.files_of(key).parent / "work.json").read_text("utf-8"))
        except (OSError, ValueError, TypeError):
            raise RpgtError("this work is no longer on the computer, or is damaged; open the model again") from None
        work.files = sorted(set(os.listdir(self.files_of(key))) - {work.name})
        return work

    def _write(self, key: str, work: Work) -> None:
        write_whole(self.files_of(key).parent / "work.json", work.as_json())

    def recent(self) -> list[dict[str, object]]:
        """The latest work, and then the earlier ones that were edited."""
        found: list[dict[str, object]] = []
        for file in sorted(self.folder.glob("*/work.json"), key=lambda file: -file.stat().st_mtime):
            with suppress(RpgtError):
                work = self.read(file.parent.name)
                if work.version or not found:
                    found.append({"key": file.parent.name, "name": work.name, "time": file.stat().st_mtime})
            if len(found) == _RECENT:
                break
        return found

    def create(self, uploads: list[Upload], key: str = "", beside: str | None = None) -> str:
        """New work from a model and the files that go with it, and those of the work `beside` it."""
        key = key or os.urandom(8).hex()
        files = self.files_of(key)
        files.mkdir(parents=True, exist_ok=True)
        try:
            model = _model_among([files / name for name in self._attach(key, uploads)])
            if model.stat().st_size > (limit := _limit(model.name, limits.FILE_BYTES)):
                raise _too_large(model.name, limit)
            for name in set(self.read(beside).files) - {model.name} if beside else ():
                shutil.copyfile(self.files_of(str(beside)) / name, files / name)
            self._write(key, opened_work(model))
        except BaseException as error:
            shutil.rmtree(files.parent, ignore_errors=True)
            if isinstance(error, RpgtError):  # the user knows the file by its name alone
                raise RpgtError(str(error).replace(f"{files}{os.sep}", "")) from None
            raise
        return key

    def copy_of(self, model: Path) -> str:
        """Work on a file of this computer. While that file is unchanged, it is the same work, with its edits."""
        content = read_bytes(model, _limit(model.name, limits.FILE_BYTES))
        found = hashlib.sha256(os.fsencode(model.absolute()) + content).hexdigest()[:16]
        if not (self.files_of(found).parent / "work.json").exists():
            self.create([(model.name, io.BytesIO(content))], found)
        work = self.read(found)
        siblings = [model.with_suffix(ending) for ending in _CHAIN_ENDINGS if model.suffix.lower() == ".tra"]
        named = [model.parent / name for name in named_files(opened_work(model)) if not Path(name).anchor]
        for other in siblings + named:
            if other.is_file() and other.name != model.name:
                with opened(other) as file:
                    self._attach(found, [(other.name, file)])
        self._write(found, work)
        return found

    def add_files(self, key: str, uploads: list[Upload]) -> list[str]:
        if (model := self.read(key).name).casefold() in (_plain_name(name).casefold() for name, _ in uploads):
            raise RpgtError(f"{model} is the name of the model itself; rename the file, or open it as a model")
        return self._attach(key, uploads)

    def _attach(self, key: str, uploads: Iterable[Upload]) -> list[str]:
        files, names = self.files_of(key), []
        for given, content in uploads:
            name = _plain_name(given)
            if len({*os.listdir(files), name}) > MOST_FILES:
                raise RpgtError(f"a model takes at most {MOST_FILES} files")
            if content.seek(0, os.SEEK_END) > (limit := _limit(name, RECORDS_BYTES)):
                raise _too_large(name, limit)
            content.seek(0)
            with replacing(files / name) as scratch, open(scratch, "wb") as file:
                shutil.copyfileobj(content, file)
            names.append(name)
        return names

    def save(self, key: str, edits: dict[str, object]) -> tuple[str, Work]:
        """If another page has changed this work meanwhile, the edits go to a copy, and neither page loses any."""
        with self._lock:
            work = self.read(key)
            if edits.get("version") != work.version and edits.get("writer") != work.writer:
                original, key = self.files_of(key), os.urandom(8).hex()
                shutil.copytree(original, self.files_of(key))
            work.edit(edits)
            self._write(key, work)
        return key, work


def _plain_name(given: str) -> str:
    """With no folder, and nothing that Windows forbids."""
    name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", given)[-1]).strip(" .")
    if not name or len(name.encode(errors="replace")) > 200 or _DEVICES.fullmatch(name):
        raise RpgtError(f"{shown(given)} cannot be the name of a file; rename it")
    return name


def _model_among(files: list[Path]) -> Path:
    """The one that no other names as its records. Of several, the one whose ending is most surely a model's."""
    if not files:
        raise RpgtError("choose a file to open")
    rank = {ending: at for at, ending in enumerate(MODEL_ENDINGS)}
    files = sorted(files, key=lambda file: rank.get(file.suffix.lower(), len(rank)))
    named = {Path(name).name for file in files[: len(files) * (len(files) > 1)] for name in _named_by(file)}
    return next((file for file in files if file.name not in named), files[0])


def _named_by(file: Path) -> list[str]:
    try:
        return named_files(opened_work(file))
    except RpgtError:
        return []


def _limit(name: str, usual: int) -> int:
    return limits.CHAIN_FILE_BYTES if name.lower().endswith(_CHAIN_ENDINGS) else usual


def _too_large(name: str, limit: int) -> RpgtError:
    return RpgtError(f"{name} is larger than the limit of {limit // 10**6} MB for this kind of file")
