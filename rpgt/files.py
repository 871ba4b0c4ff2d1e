"""Reading users' files in whatever encoding, and writing files whole or not at all."""

import gc
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from rpgt import limits
from rpgt.encoding import decode
from rpgt.errors import RpgtError

PathLike = str | os.PathLike[str]

_only_under: ContextVar[PathLike | None] = ContextVar("only_under", default=None)


@contextmanager
def confined_to(folder: PathLike) -> Iterator[None]:
    """Within the block, no user's file outside the folder is read: a model may name other files."""
    token = _only_under.set(folder)
    try:
        yield
    finally:
        _only_under.reset(token)


@contextmanager
def opened(path: PathLike) -> Iterator[BinaryIO]:
    """A user's file, for reading."""
    folder = _only_under.get()
    try:
        # The path as written is judged first, so that a network share is never touched.
        for resolved in (os.path.abspath, os.path.realpath) if folder is not None else ():
            if not Path(resolved(path)).is_relative_to(resolved(folder or "")):
                raise RpgtError(f"cannot read {path}: it is outside the model's own folder")
        with open(path, "rb") as file:
            yield file
    except (OSError, ValueError) as error:
        raise RpgtError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None


@contextmanager
def without_collecting_cycles() -> Iterator[None]:
    """A large file makes millions of objects and no garbage, and Python's searches for some double the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_bytes(path: PathLike, limit: int = limits.FILE_BYTES) -> bytes:
    """The file's content, unless there is more of it than `limit`."""
    with opened(path) as file:
        is_past = os.fstat(file.fileno()).st_size > limit
        content = b"" if is_past else file.read(limit + 1)  # a pipe has no size
    if is_past or len(content) > limit:
        raise RpgtError(f"{path} is larger than the limit of {limit // 10**6} MB for this kind of file")
    return content


def read_text(path: PathLike, limit: int = limits.FILE_BYTES) -> str:
    """The file's text, with plain line ends."""
    text = decode(read_bytes(path, limit), str(path))
    if "\0" in text:
        raise RpgtError(f"{path} is not a text file. From Word or Excel, save it as plain text, CSV or .xlsx")
    # Old Windows tools end a file with Ctrl-Z.
    return (re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text).rstrip("\x1a").lstrip("\ufeff")


def unreadable(path: PathLike, limit: str) -> RpgtError:
    """A saved model must open again."""
    cure = "" if Path(path).suffix.lower() in (".drn", ".tra") else ". A .drn file holds larger chains of rates"
    return RpgtError(f"cannot write {path}: it would be past the limit of {limit}, so rpgt could not open it{cure}")


@contextmanager
def replacing(path: PathLike, limit: int | None = None) -> Iterator[Path]:
    """Yield a scratch path with the same ending, which takes the place of `path` if the block succeeds.

    For a model, give the `limit` on bytes that it will be read with.
    """
    target = Path(os.path.realpath(path))
    scratch = target.parent / f".rpgt-{os.urandom(6).hex()}{target.suffix}"
    try:
        if target.exists() and not target.is_file():
            raise RpgtError(f"cannot write {path}: it is a folder or a device, not a file")
        if not target.parent.is_dir():
            raise RpgtError(f"cannot write {path}: its folder does not exist")
        if target.exists() and not os.access(target, os.W_OK):
            raise RpgtError(f"cannot write {path}: it is read-only")
        yield scratch
        if limit and scratch.stat().st_size > limit:
            raise unreadable(path, f"{limit // 10**6} MB")
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        hint = ". Is it open in another program?" if isinstance(error, PermissionError) else ""
        raise RpgtError(f"cannot write {path}: {error.strerror or error}{hint}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_whole(path: PathLike, content: str | bytes, limit: int | None = None) -> None:
    """Write the file, text as UTF-8. If that fails, an older file of that name stays as it was."""
    with replacing(path, limit) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)
