"""How the law of an activity is written: reading its text, taking a SciPy distribution, and writing it again."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NoReturn

from rpgt import laws
from rpgt.errors import RpgtError
from rpgt.model.expression import Expression
from rpgt.model.names import Names, fold, shown
from rpgt.model.parser import parse

_TERMS, _DEPTH = 5000, 4
_CALL = re.compile(r"([^()]*)(?:\((.*)\))?", re.DOTALL)
_NUMBER, _LIST = re.compile(r"\.?\d"), re.compile(r"\s*\[([^\[\]]*)\]\s*")
_BRACKET, _BRACKET_OR_COMMA = re.compile(r"[][(){}]"), re.compile(r"[][(){},;]")


def _squeezed(name: str) -> str:
    return name.lower() if name.isalnum() else re.sub(r"[\s_-]", "", name.lower())


_SPELLINGS = {_squeezed(name): name for name in laws.LAWS} | {
    "exp": "exponential", "expon": "exponential", "lognorm": "lognormal", "wald": "inverse_gaussian",
    "invgauss": "inverse_gaussian", "det": "deterministic", "fixed": "deterministic", "constant": "deterministic",
}  # fmt: skip
_OTHER_KEYWORDS = {"mttf": "mean", "mttr": "mean", "mtbf": "mean", "std": "sd", "min": "low", "max": "high"}
_FORMS = {name: list(map(set, family.forms)) for name, family in laws.LAWS.items()}
_KEYWORDS = {name: Names(set().union(*forms), "keyword") for name, forms in _FORMS.items()}


@dataclass(frozen=True)
class WrittenLaw:
    """A law as the user wrote it: its family, which `at` gives numbers, and an expression for each keyword."""

    family: laws.Law
    arguments: Mapping[str, Expression]


GENERAL = WrittenLaw(laws.LAWS["general"](), {})


def parse_law(value: object) -> WrittenLaw:
    """Read a law such as `weibull(shape=2, mean=24)`, or take a SciPy distribution."""
    found = _text_or_law(value)
    return _parsed(found, _DEPTH) if isinstance(found, str) else WrittenLaw(found, {})


def is_law(value: object) -> bool:
    """Whether this is meant as a law: a distribution, or text that begins with a law's name. `exp(-x)` is not."""
    if not isinstance(value, str):
        return hasattr(value, "cdf")
    name = _squeezed(value.partition("(")[0])
    return name in _SPELLINGS and (name != "exp" or "=" in value)


def law_text(value: object) -> str:
    """An activity's law as a model file holds it."""
    found = _text_or_law(value)
    if not isinstance(found, str):
        raise RpgtError(f"{found!r} is none of the laws that a file can hold; give one of those, such as a mixture")
    return found


def law_label(value: object) -> str:
    """An activity's law as it is shown."""
    return str(_text_or_law(value))


def with_arguments(value: object, given: Mapping[str, object]) -> str:
    """An activity's law as text, with new values for some of its keywords."""
    law = parse_law(law_text(value))
    keywords = Names(law.arguments, f"keyword of {law.family.name}")
    texts = {key: one.text for key, one in law.arguments.items()}
    return written(law.family, texts | {keywords.find(key): str(new) for key, new in given.items()})


def written(family: laws.Law, texts: Mapping[str, str]) -> str:
    """The law of this family whose arguments are these texts, in the order in which they were read."""
    if not family.pattern:
        return f"{family.name}({', '.join(f'{key}={text}' for key, text in texts.items())})"
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for key, text in texts.items():
        stem, _, number = key.rpartition("_") if ... in family.pattern else (key, "", "")
        groups[number][stem] = text
    parts = iter(family.parts)
    words = [word for word in family.pattern if word is not ...]
    terms = (written(next(parts), own) if word == "law" else own.pop(word) for own in groups.values() for word in words)
    return f"{family.name}({', '.join(terms)})"


def _text_or_law(value: object) -> str | laws.Law:
    if isinstance(value, str):
        return value
    from rpgt.laws.from_scipy import Distribution, is_distribution

    if not is_distribution(value):
        return str(value)
    law = Distribution(value)
    return law.text() or law


def _parsed(text: str, depth: int) -> WrittenLaw:
    if not (match := _CALL.fullmatch(typed := text.strip())):
        raise RpgtError(f"cannot read {shown(text)} as a law; write it like weibull(shape=2, mean=24)")
    if _NUMBER.match(typed):
        raise RpgtError(
            f"{shown(typed)} is no law; for a fixed time write deterministic(value={typed[:40]}), "
            f"and for a random one of that mean exponential(mean={typed[:40]})"
        )
    name = _squeezed(match[1])
    family = laws.LAWS[_SPELLINGS.get(name) or Names(laws.LAWS, "law").find(name)]()
    listed = _LIST.fullmatch(inside := match[2] or "")  # as Python prints a list
    parts = _split_arguments(listed[1] if listed else inside)
    return WrittenLaw(
        family, _in_order(family, parts, text, depth) if family.pattern else _by_keyword(family, parts, text)
    )


def _by_keyword(family: laws.Law, parts: list[str], text: str) -> dict[str, Expression]:
    def refuse(cause: str, advice: str = "") -> NoReturn:
        usage = " or ".join(f"{family.name}({', '.join(f'{key}=...' for key in keys)})" for keys in family.forms)
        raise RpgtError(f"{cause}; write {advice}{usage}")

    keywords, forms = _KEYWORDS[family.name], _FORMS[family.name]
    arguments: dict[str, Expression] = {}
    for part in parts:
        typed, equals, value = part.partition("=")
        if not equals and arguments and re.match(r"\d", part):
            refuse(f"{shown(text)} has a decimal comma or a value with no keyword", "2.5, and ")
        if not equals:
            refuse(f"{shown(text)} needs its keywords, because books order them differently")
        word = fold(typed.strip()).lower()
        key = keywords.get(word) or keywords.get(_OTHER_KEYWORDS.get(word, word))
        if key is None:
            refuse(f"{family.name} has no keyword {shown(typed.strip())}")
        if key in arguments:
            raise RpgtError(f"{shown(text)} gives {key} twice")
        arguments[key] = parse(value.strip())
    if arguments.keys() not in forms:
        refuse(f"{shown(text)} has the wrong keywords")
    return arguments


def _in_order(family: laws.Law, parts: list[str], text: str, depth: int) -> dict[str, Expression]:
    """The arguments of a law with a `pattern`, with those of the laws in it, whose families it is given."""
    words, repeats = [word for word in family.pattern if word is not ...], ... in family.pattern
    if re.search(r"\d,\d", text) and re.search(r";|\d,\s+\d", text):
        raise RpgtError(f"{shown(text)} may have a decimal comma; write it like {family.example}")
    if not parts or len(parts) % len(words) or (len(parts) > len(words) and not repeats):
        raise RpgtError(f"cannot read {shown(text)}; write it like {family.example}")
    if len(parts) > _TERMS or not depth:
        raise RpgtError(f"a law may have {_TERMS:,} terms, and hold other laws {_DEPTH} deep")
    arguments: dict[str, Expression] = {}
    for at, part in enumerate(parts):
        word, ending = words[at % len(words)], f"_{at // len(words) + 1}" if repeats else ""
        if word != "law" and "=" in part:
            raise RpgtError(f"{shown(part.strip())} stands where a {word} belongs; write it like {family.example}")
        if word != "law":
            arguments[word + ending] = parse(part.strip())
            continue
        inner = _parsed(part, depth - 1)
        if not inner.family.has_numbers or any(key + ending in arguments for key in inner.arguments):
            raise RpgtError(f"{family.name} cannot hold a {inner.family.name} law")
        family.parts += (inner.family,)
        arguments |= {key + ending: value for key, value in inner.arguments.items()}
    return arguments


def _split_arguments(text: str) -> list[str]:
    if not _BRACKET.search(text):
        return list(filter(str.strip, text.replace(";", ",").split(",")))
    parts, depth, start = [], 0, 0
    for sign in _BRACKET_OR_COMMA.finditer(text):
        depth += (sign[0] in "([{") - (sign[0] in ")]}")
        if sign[0] in ",;" and depth == 0:
            parts.append(text[start : sign.start()])
            start = sign.end()
    return list(filter(str.strip, [*parts, text[start:]]))
