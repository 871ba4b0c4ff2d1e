"""Matching the names that people type: λ₁, λ1 and lambda1 are one name, and a slip gets the nearest known one."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property
from itertools import islice

from rpgt.errors import RpgtError

_SPELLED = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau upsilon "
    "phi chi psi omega"
)
GREEK = dict(zip(_SPELLED.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
GREEK |= {name.capitalize(): letter.upper() for name, letter in GREEK.items()}
GREEK_WORDS = "|".join(sorted(GREEK, key=len, reverse=True))
_SYMBOL = re.compile(rf"({GREEK_WORDS}|[^\W\d_]|[A-Z]{{2}})(?:([0-9]+)|_([^\W_]{{1,8}}))?")
_PLAIN_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")

_FOLDED = str.maketrans(
    {letter: name for name, letter in GREEK.items()} | dict(zip("‘’“”–−‐", "''\"\"---", strict=True))
)
# Looking for a near name is slow, and a file with thousands of faults must still be refused quickly.
_SUGGESTIONS = 50
_CANDIDATES = 2000


def fold(name: str) -> str:
    """The spelling that all ways to type this name share."""
    if name.isascii() and name.isalnum():
        return str(name)
    return " ".join((name if name.isascii() else unicodedata.normalize("NFKC", name).translate(_FOLDED)).split())


def split_name(name: str) -> tuple[str, str]:
    """The letter and the subscript of a name that is a symbol. Any other name stays whole.

    >>> split_name("lambda1"), split_name("mu_a"), split_name("busy_repair")
    (('λ', '1'), ('μ', 'a'), ('busy_repair', ''))
    """
    match = _SYMBOL.fullmatch(name.translate(_PLAIN_DIGITS).replace("\u00b5", "μ"))
    return (GREEK.get(match[1], match[1]), match[2] or match[3] or "") if match else (name, "")


def shown(text: object) -> str:
    """A user's text in quotes, short enough for a message."""
    text = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(text)[:81])
    return f"'{text if len(text) <= 80 else text[:77] + '...'}'"


def listed(names: Iterable[str], most: int = 12) -> str:
    """The first few names, with commas."""
    first = list(islice(names, most + 1))
    return ", ".join(first[:most]) + (", ..." if len(first) > most else "")


def names_in(given: Iterable[str] | str, argument: str) -> list[str]:
    """A list of names, or one text with commas between them."""
    if isinstance(given, str):
        return [name.strip() for name in given.split(",") if name.strip()]
    if not isinstance(given, Iterable):
        raise RpgtError(f"{argument} takes a list of names, not {shown(given)}")
    return [str(name) for name in given]


class Names:
    """The declared names of one kind, such as the states."""

    def __init__(self, names: Iterable[str], kind: str) -> None:
        self.index = {name: position for position, name in enumerate(names)}
        self.kind = kind
        self._suggestions = 0

    @cached_property
    def _by_fold(self) -> dict[str, str | None]:
        folded: dict[str, str | None] = {}
        for name in self.index:
            folded[fold(name)] = None if fold(name) in folded else name
        return folded

    def add(self, name: str) -> None:
        """One more, which `get` did not find."""
        self._by_fold.setdefault(fold(name), name)
        self.index[name] = len(self.index)

    def get(self, typed: str) -> str | None:
        """The declared name that `typed` stands for, if there is just one."""
        return typed if typed in self.index else self._by_fold.get(fold(typed)) if self.index else None

    def find(self, typed: object) -> str:
        """The declared name that `typed` stands for, or an error with the nearest one."""
        name = self.get(str(typed))
        if name is None:
            raise RpgtError(self.unknown(str(typed)))
        return name

    def near(self, typed: str, likeness: float = 0.5) -> str | None:
        """The declared name that `typed` is most like."""
        candidates = {fold(name).casefold()[:80]: name for name in islice(self.index, _CANDIDATES)}
        found = difflib.get_close_matches(fold(typed).casefold()[:80], candidates, n=1, cutoff=likeness)
        return candidates[found[0]] if found else None

    def unknown(self, typed: str) -> str:
        """The message for a name that is not declared."""
        message = f"unknown {self.kind} {shown(typed)}"
        self._suggestions += 1
        if self._suggestions > _SUGGESTIONS:
            return message
        if near := self.near(typed):
            return f"{message}; did you mean {shown(near)}?"
        return f"{message}; known: {listed(self.index)}" if self.index else f"{message}; none is declared"
