"""Numbers as spreadsheets write them, such as 0,25 or 1 234,5 or 5%, in the spelling of a model file."""

import re
from collections.abc import Collection, Iterable
from decimal import Decimal

from rpgt.errors import RpgtError, warn
from rpgt.formats.cells.headings import PERCENT, with_unit
from rpgt.formats.cells.sheet import PERCENTAGE, RECALCULATE, UNCALCULATED, Cell
from rpgt.model.names import shown
from rpgt.model.parser import plain_signs

_UNIT = r"(?i: ?(?:/ ?|per )?(?:sec|second|min|minute|hr|hour|day|week|month|yr|year|fit)s?| ?/? ?[hd])"
_WHOLE_CELL = re.compile(r"([+-]?) ?([0-9.,][0-9.,' ]{0,400}?)([eE][+-]?[0-9]{1,4})?" + f"( ?%|{_UNIT})?")
_CLOCK = re.compile(r"(?:([0-9]{1,6}) days?,? )?([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]{1,6})?))?")
_TWO_READINGS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_ONE_MARK = re.compile(r"[0-9]*([.,]?)[0-9]*")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' ])(?:[0-9]{2,3}\1)*[0-9]{3}(?:(?!\1)([.,])[0-9]+)?")
_COMMA_IN_EXPRESSION = re.compile(r"(?<![\w.,])[0-9]+,[0-9]+(?![0-9.]|,[0-9])")
# In these, a comma between digits may part two arguments. The parser asks for a point where that is in doubt.
_TAKES_A_LIST = re.compile(r"(?i)\b(?:min|max|time|entries|count) ?\(|[\"']")
_NO_NUMBER = re.compile(r"NaN|nan|[+-]?(?:[Ii]nf|Infinity)|n/a|N/A|#[#A-Z].*")
_IN_BRACKETS = re.compile(r"\([0-9.,]+\)")
_MONTH = "(?:jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
_DATE = re.compile(
    rf"(?i)(?:\d\d?([/.-])\d\d?\1(?:(?:19|20)\d\d|[0-3]\d)|(?:19|20)\d\d([/.-])\d\d?\2\d\d?|0\d/\d+|\d+/0\d"
    rf"|\d\d?(?:\.? |[-.]){_MONTH}(?:[-. ]\d+)?|{_MONTH}[- ]\d+)(?:[ T]\d\d?:[\d:]+)?"
)


class Notation:
    """How one file writes numbers, judged from all the cells that should hold a number or an expression."""

    def __init__(self, cells: Iterable[Cell], separator: str) -> None:
        self.separator = separator
        self.marks: set[str] = set()
        self._read: dict[str, str] = {}  # a long table repeats its rates
        cells = list(cells)
        warn_of_uncalculated(cells)
        for text in map(_tidy, {cell for cell in cells if not cell.is_number}):
            if whole := _WHOLE_CELL.fullmatch(text):
                certain = [whole[2]] if whole[3] or not _TWO_READINGS.fullmatch(whole[2]) else []
            else:  # a point in an expression tells nothing, since a spreadsheet saves text as it is
                found = [] if _TAKES_A_LIST.search(text) else _COMMA_IN_EXPRESSION.findall(text)
                certain = [digits for digits in found if not _TWO_READINGS.fullmatch(digits)]
            # The points of 1.234.567 leave the comma for decimals.
            self.marks.update(_decimal_mark(digits) or ("," if digits.count(".") > 1 else "") for digits in certain)

    def plain(self, cell: Cell) -> str:
        """The cell's number or expression with decimal points, or an error where it can be read in two ways."""
        if ":" in cell and (clock := _CLOCK.fullmatch(cell)):
            return _duration(*clock.groups("0"))
        if cell.flaw:
            raise RpgtError(cell.flaw)
        if cell.is_number:
            return str(cell)
        if cell not in self._read:
            self._read[cell] = self._typed(cell)
        return self._read[cell]

    def _typed(self, cell: str) -> str:
        text = _tidy(cell)
        if _DATE.fullmatch(text):
            raise RpgtError(
                f"{shown(cell)} looks like a date, which a spreadsheet makes of entries like 1/4; "
                "type it again as a decimal number, or put spaces round the signs of an expression"
            )
        if _NO_NUMBER.fullmatch(text):
            raise RpgtError(f"{shown(cell)} stands for an error or a missing value, and a finite number is needed")
        if text.startswith("="):
            raise RpgtError(f"{shown(cell)} is a formula kept as text; write its value, or an expression with no =")
        if _IN_BRACKETS.fullmatch(text):
            raise RpgtError(f"{shown(cell)} may be an accountant's negative number; write a minus, or no brackets")
        if whole := _WHOLE_CELL.fullmatch(text):
            sign, digits, exponent, unit = whole.groups("")
            number = sign.strip("+") + self._digits(digits, is_certain=bool(exponent)) + exponent
            # In a text file, a percentage is how the spreadsheet showed a number. In a workbook, someone typed it.
            return str(Decimal(number).scaleb(-2)) if unit.strip() == "%" and self.separator else number + unit
        if "," not in text or _TAKES_A_LIST.search(text):
            return str(cell)
        return _COMMA_IN_EXPRESSION.sub(lambda match: self._digits(match[0], is_certain=False), text)

    def measured(self, cell: Cell, unit: str, declared: Collection[str] = ()) -> str:
        """The same, followed by the unit of the cell's column or row. `declared` are the model's parameters."""
        text = self.plain(cell)
        if cell.endswith("%") or cell.remark == PERCENTAGE:  # it is a fraction already
            unit = PERCENT.sub("", unit).strip()
        return with_unit(text, unit, declared) if unit else text

    def _digits(self, digits: str, is_certain: bool) -> str:
        mark = _decimal_mark(digits)
        if mark is None:
            raise RpgtError(f"cannot read {shown(digits)} as a number; write it like 1234.5")
        if not is_certain and _TWO_READINGS.fullmatch(digits) and not self._is_decimal(mark):
            raise RpgtError(
                f"{shown(digits)} may have a decimal mark or a thousands separator; "
                f"write {digits}0 for the first, or {digits.replace(mark, '')} for the second"
            )
        return "".join("." if letter == mark else letter for letter in digits if letter.isdigit() or letter == mark)

    def _is_decimal(self, mark: str) -> bool:
        seen = self.marks - {""}
        return seen == {mark} if seen else mark == "." and self.separator != ";"


def warn_of_uncalculated(cells: Iterable[Cell]) -> None:
    """LibreOffice saves the zeros of a program that cannot calculate as if they were results."""
    if zeros := [cell for cell in cells if cell.remark == UNCALCULATED]:
        more = f" (and {len(zeros) - 1} more)" if len(zeros) > 1 else ""
        warn(f"{zeros[0].place}{more}: this is {UNCALCULATED}. If it should not be 0, {RECALCULATE}")


def _duration(days: str, hours: str, minutes: str, seconds: str) -> str:
    """In the largest unit that makes it a short number."""
    total = 3600 * (24 * int(days) + int(hours)) + 60 * int(minutes) + Decimal(seconds.replace(",", "."))
    size, word = (3600, "hours") if total % 36 == 0 else (60, "minutes") if total % 6 == 0 else (1, "seconds")
    return f"{(total / size).normalize():f} {word}"


def unmistakable(expression: str) -> str:
    """The expression, with spaces in it if `Notation` would take it for a date or the like."""
    if _NO_NUMBER.fullmatch(_tidy(expression)):
        return f"({expression})"
    is_doubtful = _DATE.fullmatch(_tidy(expression)) or _IN_BRACKETS.fullmatch(_tidy(expression))
    return re.sub(r"([-/()])", r" \1 ", _tidy(expression)).strip() if is_doubtful else expression


def _tidy(cell: str) -> str:
    return " ".join(plain_signs(cell).split())


def _decimal_mark(digits: str) -> str | None:
    """A point, a comma, "" for a whole number, or None for what is no number."""
    if (simple := _ONE_MARK.fullmatch(digits)) and digits != simple[1]:
        return simple[1]
    grouped = _GROUPED.fullmatch(digits)
    return grouped and (grouped[2] or "")
