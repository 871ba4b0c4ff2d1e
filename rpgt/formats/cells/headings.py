"""Units of measure in headings and in Unit columns, such as "MTTR (days)" or "failures per 10^6 h".

A unit is not converted here. It is written after the cell's value, as a model file would have it.
"""

import re
from collections.abc import Collection
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from rpgt.errors import RpgtError
from rpgt.model.names import fold, shown
from rpgt.model.parser import parse, plain_number, plain_signs
from rpgt.model.units_of_measure import NUMBER, RATE, TIME, is_unit, unit_of

_SPELLINGS = {
    unit_of(words[0]): words
    for words in (
        ("millisecond", "milliseconds", "ms"),
        ("second", "seconds", "sec"),
        ("minute", "minutes", "mins"),
        ("hour", "hours", "hr"),
        ("day", "days", "d"),
        ("week", "weeks", "wk"),
        ("month", "months", "mo"),
        ("year", "years", "yr"),
    )
}
TIME_WORDS = tuple(words[0] for words in _SPELLINGS.values())
_SCALES = {"thousand": "1e3", "million": "1e6", "billion": "1e9"}
PERCENT = re.compile(r"(?i)%|per ?cent\b")
_PARTS = {"%": 100, "‰": 1000, "ppm": 10**6}
_POWER_OF_TEN = re.compile(r"10 ?(?:\^|\*\*|(?=-[0-9])) ?\(?([+-]?[0-9]{1,2})\)?")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_SCALE = r"[1-9][0-9]{0,12}(?:e[+-]?[0-9]{1,2})?|e[+-]?[0-9]{1,2}"
_THINGS = r"(?:[^0-9/]|(?<=[a-z])\^?[0-9])*?"
_RATE = re.compile(rf"(?:[x*] ?)?({_SCALE})?{_THINGS}(?:/|\bper )\s*(?:({_SCALE}) ?)?(?:operating |running )?([a-z]+)")
_TIME = re.compile(rf"(?:[x*] ?)?(?:({_SCALE}) ?)?(?:operating |running )?([a-z]+)(?: ?(?:/|\bper )[a-z ]+)?")
_HAS_SCALE = re.compile(r"(?i)10[\^*⁰¹²³⁴-⁹⁻−-]|[0-9]e[+-]?[0-9]|(?:/|per |[x×] ?)[0-9]|[%‰]|mill|thous|ppm")
_PER_OCCASION = re.compile(r"(?i).*(?:/ ?|\bper )(?:demand|visit|repair|failure|event|call|job|unit|item)\W*")
_IN_BRACKETS = re.compile(r"(.*?) ?[(\[](.*)[)\]]")
_CUT = re.compile(r"\b(?=per )|\bin |, ?|(?=[/%])| ")


class Measure(NamedTuple):
    """`factor` times a unit of time to the `power`. The `word` is like "day", or "FIT" or "%"."""

    word: str
    power: int
    factor: Fraction = Fraction(1)

    @property
    def time_unit(self) -> str | None:
        """The unit of time of a model that is written in this measure."""
        return None if self.power == NUMBER else "hour" if self.word == "FIT" else self.word


@lru_cache(maxsize=1024)
def measure_of(text: str) -> Measure | None:
    """The unit that the text names, if any.

    >>> measure_of("1/yr"), measure_of("(days)").word, measure_of("€")
    (Measure(word='year', power=-1, factor=Fraction(1, 1)), 'day', None)
    """
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻]+", lambda raised: "^" + raised[0].translate(_RAISED), text[:80])
    text = fold(plain_signs(text)).lower().strip("[]. ").removeprefix("(").removesuffix(")").removeprefix("in ")
    text = re.sub("|".join(_SCALES), lambda word: _SCALES[word[0]], _POWER_OF_TEN.sub(r"1e\1", text))
    text = re.sub(r"(?<=[0-9])[, ](?=000)", "", re.sub(r"([a-z]+) ?\^?\(?-1\)?$", r"/\1", text))
    text = PERCENT.sub("%", text)
    if text == "%":
        return Measure("%", NUMBER)
    if text in ("fit", "fits"):
        return Measure("FIT", RATE)
    if text == "fpmh":
        return Measure("hour", RATE, Fraction(1, 10**6))
    if (rate := _RATE.fullmatch(text)) and (words := _SPELLINGS.get(unit_of(rate[3]))):
        is_ratio = unit_of(re.split(r"/|\bper ", text)[0]) in _SPELLINGS  # hours per year
        part = next((size for sign, size in _PARTS.items() if sign in text), 1)
        return None if is_ratio else Measure(words[0], RATE, _number(rate[1]) / _number(rate[2]) / part)
    if (time := _TIME.fullmatch(text)) and (words := _SPELLINGS.get(unit_of(time[2]))):
        return Measure(words[0], TIME, _number(time[1]))
    scale = re.fullmatch(rf"[x*] ?({_SCALE})|(1e[+-]?[0-9]{{1,2}})", text)
    return scale and Measure("", NUMBER, _number(scale[1] or scale[2]))


def _number(scale: str | None) -> Fraction:
    return Fraction(re.sub("^e", "1e", scale or "1"))


@lru_cache(maxsize=4096)
def split_unit(heading: str) -> tuple[str, str]:
    """The heading's own words, in lower case, and its unit as typed.

    >>> split_unit("MTTR (days)"), split_unit("failure_rate_per_year"), split_unit("Cost [€]")
    (('mttr', 'days'), ('failure rate', 'per year'), ('cost', '€'))
    """
    text = " ".join(heading[:200].replace("_", " ").split()).strip(" :*#")
    cuts = [match.groups() for match in [_IN_BRACKETS.fullmatch(text)] if match]
    tails = ((text[: cut.start()], text[cut.end() :]) for cut in _CUT.finditer(text) if cut.start())
    cuts += (pair for pair in tails if _is_bare_unit(pair[1]))
    name, unit = cuts[0] if cuts else (text, "")
    return fold(name).lower().strip(" :*#,"), unit.strip()


@lru_cache(maxsize=4096)
def is_like_unit(text: str) -> bool:
    """Whether the text is a unit that bears on times and rates, be it one that `measure_of` knows or not."""
    if measure_of(text) or _HAS_SCALE.search(text):
        return True
    has_time = any(unit_of(word) in _SPELLINGS for word in re.findall(r"[^\W\d_]{2,}|(?<=/)[hd]\b|\b[hd](?=/)", text))
    return has_time or bool(re.match(r"(?i)[(\[]?(?:1? ?/|per )", text) and not _PER_OCCASION.fullmatch(text))


def _is_bare_unit(text: str) -> bool:
    """With no brackets round it, a unit must not take in the words before it."""
    return bool(re.match(r"(?i)per ", text) or (measure_of(text) and not re.match(r"[^\W\d]+ ?(/|per )", text)))


def units_in(value: str, declared: Collection[str] = ()) -> list[str]:
    """The units that a value has of its own. `declared` are the model's parameters, whose names are no units."""
    if plain_number(value) is not None:
        return []
    try:
        return sorted(name for name in parse(value).after_numbers if is_unit(name, None) and name not in declared)
    except RpgtError:
        return []


def with_unit(value: str, unit: str, declared: Collection[str] = ()) -> str:
    """The value followed by the unit, unless it has one of its own.

    >>> with_unit("3", "days"), with_unit("2*lambda", "1/yr"), with_unit("5", "per 1000 h"), with_unit("2 h", "days")
    ('3 days', '(2*lambda)/year', '5/1000/hour', '2 h')
    """
    measure = measure_of(unit)
    if measure is None and _HAS_SCALE.search(unit):
        raise RpgtError(f"cannot read the unit {shown(unit)}; write it like 'per year', 'per 1000 h' or 'days'")
    if measure is None or units_in(value, declared):
        return value
    word, power, factor = measure
    is_number = plain_number(value) is not None
    text = value if is_number or value.isidentifier() else f"({value})"
    if word == "%":
        return f"{text}%" if is_number else f"{text}/100"
    text += "".join(f"{sign}{n}" for sign, n in (("*", factor.numerator), ("/", factor.denominator)) if n != 1)
    if not word:
        return text
    spellings = _SPELLINGS.get(unit_of(word), ("FIT", "FITs", "fits"))
    preferred = spellings[1:] if power == TIME and value != "1" else spellings
    spelling = next((spelling for spelling in (*preferred, *spellings) if spelling not in declared), word)
    if power == RATE and word != "FIT":
        return f"{text}/{spelling}"
    return f"{text} {spelling}" if is_number and factor == 1 else f"{text}*1 {spelling}"
