"""Reading users' files in whatever encoding, and writing files whole or not at all."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rpgt import limits
from rpgt.encoding import decode
from rpgt.errors import RpgtError

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike, limit: int = limits.FILE_BYTES) -> bytes:
    """The file's content, unless there is more of it than `limit`."""
    try:
        with open(path, "rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise RpgtError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if len(content) > limit:
        raise RpgtError(f"{path} is larger than the limit of {limit // 10**6} MB for this kind of file")
    return content


def read_text(path: PathLike, limit: int = limits.FILE_BYTES) -> str:
    """The file's text, with plain line ends."""
    text = decode(read_bytes(path, limit), str(path))
    if "\0" in text:
        raise RpgtError(f"{path} is not a text file. From Word or Excel, save it as plain text, CSV or .xlsx")
    # Old Windows tools end a file with Ctrl-Z.
    return re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a").lstrip("\ufeff")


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
