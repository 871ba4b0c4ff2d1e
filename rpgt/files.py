"""Reading users' files in whatever encoding, and writing files whole or not at all."""

import codecs
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rpgt import limits
from rpgt.errors import RpgtError, warn

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (1252, 1253, 1250, 1251, 1254, 1255, 1256, 1257, 932, 936, 949, 950)]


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
    text = _decode(read_bytes(path, limit), str(path))
    if "\0" in text:
        raise RpgtError(f"{path} is not a text file. From Word or Excel, save it as plain text, CSV or .xlsx")
    # Old Windows tools end a file with Ctrl-Z.
    return re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a").lstrip("\ufeff")


def _decode(content: bytes, name: str) -> str:
    marked = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    if marked is None and content.count(0) > len(content) // 8:
        marked = "utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"
    try:
        return content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked or 0 in content:
            raise RpgtError(
                f"{name} is damaged at byte {error.start}, or is not a text file. Save it as UTF-8"
            ) from None
    page = _code_page(content)
    if page is None:
        raise RpgtError(f"{name} is in an encoding that rpgt cannot tell. Save it as UTF-8")
    warn(f"{name} is not UTF-8, and was read as Windows code page {page[2:]}. If names look wrong, save it as UTF-8")
    return content.decode(page)


def _code_page(content: bytes) -> str | None:
    """A statistical detector has little to go on in a model file, so the two common cases come first."""
    with suppress(UnicodeDecodeError):
        words = re.findall(r"[^\W\d_²³¹µºª¼½¾]+", content.decode("cp1252"))
        foreign = [word for word in words if not word.isascii()]
        if all(2 * len(re.findall("[A-Za-z]", word)) >= len(word) > 2 or word == "à" for word in foreign):
            return "cp1252"
        if all(len(word) <= 2 for word in foreign):
            content.decode("cp1253")
            return "cp1253"  # lone letters are Greek symbols
    from charset_normalizer import from_bytes

    best = from_bytes(content, cp_isolation=_CODE_PAGES).best()
    page = next((page for page in _CODE_PAGES if best and codecs.lookup(page).name == best.encoding), None)
    for candidate in filter(None, (page, "cp1252")):
        with suppress(UnicodeDecodeError):
            content.decode(candidate)
            return candidate
    return None


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same ending, which takes the place of `path` if the block succeeds."""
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
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        hint = ". Is it open in another program?" if isinstance(error, PermissionError) else ""
        raise RpgtError(f"cannot write {path}: {error.strerror or error}{hint}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_whole(path: PathLike, content: str | bytes) -> None:
    """Write the file, text as UTF-8. If that fails, an older file of that name stays as it was."""
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)
