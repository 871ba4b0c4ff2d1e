"""Bytes to text, in whatever encoding an editor or a spreadsheet saved them."""

import codecs
import locale
import re
from contextlib import suppress

from rpgt.errors import RpgtError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (1252, 1253, 1250, 1251, 1254, 1255, 1256, 1257, 932, 936, 949, 950)]
_EVERYDAY = {
    "cp949": (b"\xb0\xa1", b"\xc8\xfe"),
    "cp936": (b"\xb0\xa1", b"\xd7\xfe"),
    "cp950": (b"\xa4\x40", b"\xc6\x7e"),
    "cp932": (b"\x82\x9f", b"\x98\x72"),
}
_HANGUL = set(
    "이다는의에을고하가지로기한서은사를도리자어대시수나들인그적정아해일부있게라전상보제만주구장과것으여요성동국스"
    "소원문화내우면경비계신조위공중간연개관생회세무미용유업실학오발선치분방모물마작행통터검점운태력설율류예프"
)
_SIGNS = "[×·÷²³¹µ°±§€£–—‘’“”…•\u00a0]"


def decode(content: bytes, name: str) -> str:
    """The text of the file `name`. A code page can only be guessed, so that comes with a warning."""
    marked = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    if marked is None and content.count(0) > len(content) // 8:
        marked = "utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"
    try:
        return content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked or 0 in content:
            raise RpgtError(f"{name} is damaged at byte {error.start}, or is not text. Save it as UTF-8") from None
        line = content.count(b"\n", 0, error.start) + 1
    patched = content.decode("utf-8", "replace")
    if len(re.findall("[^\0-\x7f\ufffd]", patched)) > 2 * patched.count("\ufffd"):
        raise RpgtError(f"{name} is UTF-8, but line {line} has a character in another encoding; type it again")
    page = _code_page(content)
    if page is None:
        raise RpgtError(f"{name} is in an encoding that rpgt cannot tell, from line {line} on. Save it as UTF-8")
    warn(f"{name} is not UTF-8, and was read as Windows code page {page[2:]}. If names look wrong, save it as UTF-8")
    return content.decode(page)


def _code_page(content: bytes) -> str | None:
    """This machine's own page if it fits. A statistical detector has little to go on in a model, so it comes last."""
    texts = {}
    for page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            texts[page] = content.decode(page)
    if locale.getencoding() in texts:
        return locale.getencoding()
    foreign = {page: _foreign_words(text) for page, text in texts.items()}
    if "cp1252" in foreign and all(map(_looks_western, foreign["cp1252"])):
        return "cp1252"
    if east_asian := _east_asian_page(texts):
        return east_asian
    for page in (page for page in ("cp932", "cp936", "cp949", "cp950", "cp1253") if page in foreign):
        symbols = [word for word in foreign[page] if re.fullmatch("[A-Za-z]?[α-ω]", word)]
        if symbols and (page != "cp1253" or symbols == foreign[page]):
            return page  # lone Greek letters are rates
    from charset_normalizer import from_bytes

    best = from_bytes(content, cp_isolation=_CODE_PAGES).best()
    detected = (page for page in texts if best and codecs.lookup(page).name == codecs.lookup(best.encoding).name)
    return next(detected, "cp1252" if "cp1252" in texts else None)


def _east_asian_page(texts: dict[str, str]) -> str | None:
    """The page in which nearly all letters are everyday ones. Each of these pages keeps those in a range of its own."""
    shares = {}
    for page, (first, last) in _EVERYDAY.items():
        letters = set(re.findall("[\u3040-\u9fff\uac00-\ud7a3\ue000-\ufaff\uff66-\uff9f]", texts.get(page, "")))
        codes = [letter.encode(page, "replace") for letter in letters]
        everyday = sum(first <= code <= last and (page in ("cp932", "cp950") or code[-1] > 0xA0) for code in codes)
        # Korean's range lies within that of Chinese, so it must show some of its commonest syllables too.
        if len(letters) > 1 and (page != "cp949" or 4 * len(letters & _HANGUL) >= len(letters)):
            shares[page] = everyday / len(letters)
    return max(shares, key=shares.__getitem__) if max(shares.values(), default=0) > 0.85 else None


def _foreign_words(text: str) -> list[str]:
    return [word for word in re.findall("[A-Za-z\x80-\uffff]+", re.sub(_SIGNS, " ", text)) if not word.isascii()]


def _looks_western(word: str) -> bool:
    return word == "à" or (word.isalpha() and 3 * len(re.findall("[A-Za-z]", word)) >= len(word) > 2)
