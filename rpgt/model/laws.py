"""The laws of activities' times: how they are written, and their arguments in one standard form each.

| law           | standard arguments |
|---------------|--------------------|
| exponential   | rate               |
| erlang, gamma | shape, scale       |
| weibull       | shape, scale       |
| lognormal     | mu, sigma          |
| deterministic | value              |
| uniform       | low, high          |
"""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rpgt import laws
from rpgt.errors import RpgtError
from rpgt.model.expression import Expression
from rpgt.model.names import Names, fold, shown
from rpgt.model.parser import parse

_GAMMA = (("shape", "rate"), ("shape", "scale"), ("shape", "mean"))
KEYWORDS: dict[str, tuple[tuple[str, ...], ...]] = {
    "exponential": (("rate",), ("mean",)),
    "erlang": _GAMMA,
    "gamma": _GAMMA,
    "weibull": (("shape", "scale"), ("shape", "mean")),
    "lognormal": (("mu", "sigma"), ("mean", "sd")),
    "deterministic": (("value",),),
    "uniform": (("low", "high"),),
    "general": ((),),
}

NO_NUMBERS = "a general law has formulas but no numbers; give it a law such as weibull(shape=2, mean=24)"
TIE = "two deterministic times end together, so neither wins; make one a little longer"
TOGETHER = 1e-12
"""Deterministic times that differ by less than this, relatively, end together."""


@dataclass(frozen=True)
class WrittenLaw:
    """A law as the user wrote it: its family, which `at` gives numbers, and an expression for each keyword."""

    family: laws.Law
    arguments: Mapping[str, Expression]

    @property
    def kind(self) -> str:
        return self.family.name


def Law(kind: str, arguments: Mapping[str, Expression]) -> WrittenLaw:
    return WrittenLaw(laws.LAWS[kind](), arguments)


GENERAL = Law("general", {})


def parse_law(text: str) -> WrittenLaw:
    """Read a law such as `weibull(shape=2, mean=24)`."""
    match = re.fullmatch(r"([^()]*)(?:\((.*)\))?", text.strip(), re.DOTALL)
    if not match:
        raise RpgtError(f"cannot read {shown(text)} as a law; write it like weibull(shape=2, mean=24)")
    kind = Names(KEYWORDS, "law").find(re.sub(r"[\s-]", "", match[1].lower()))
    usage = " or ".join(f"{kind}({', '.join(f'{key}=...' for key in keys)})" for keys in KEYWORDS[kind])
    keywords = Names({key: 0 for keys in KEYWORDS[kind] for key in keys}, "keyword")
    arguments: dict[str, Expression] = {}
    for part in _split_arguments(match[2] or ""):
        typed, equals, value = part.partition("=")
        if not equals and arguments and re.match(r"\d", part):
            raise RpgtError(f"{shown(text)} has a decimal comma or a value with no keyword; write 2.5, and {usage}")
        if not equals:
            raise RpgtError(f"{shown(text)} needs its keywords, because books order them differently; write {usage}")
        key = keywords.get(fold(typed).lower())
        if key is None:
            raise RpgtError(f"{kind} has no keyword {shown(typed.strip())}; write {usage}")
        if key in arguments:
            raise RpgtError(f"{shown(text)} gives {key} twice")
        arguments[key] = parse(value.strip())
    if set(arguments) not in map(set, KEYWORDS[kind]):
        raise RpgtError(f"{shown(text)} has the wrong keywords; write {usage}")
    return Law(kind, arguments)


def _split_arguments(text: str) -> list[str]:
    parts, depth, start = [], 0, 0
    for at, letter in enumerate(text + ","):
        depth += (letter in "([{") - (letter in ")]}")
        if letter in ",;" and (depth == 0 or at == len(text)):
            parts.append(text[start:at])
            start = at + 1
    return [part for part in parts if part.strip()]


def requirements(kind: str, given: Mapping[str, Any]) -> Iterator[tuple[str, Any, str]]:
    """For each rule on the arguments' values: the keyword, where the rule holds, and the rule in words."""
    for key, value in given.items():
        if key == "low" or (kind, key) == ("exponential", "rate"):
            yield key, value >= 0, "0 or more"
        elif key == "high":
            yield key, ~(value <= given["low"]), "more than low"
        elif (kind, key) == ("erlang", "shape"):
            yield key, (value >= 1) & (value == np.rint(value)), "a whole number from 1 up (or use gamma)"
        elif key == "mu":
            yield key, np.abs(value) < 700, "between -700 and 700 (it is the mean of the logarithm)"
        else:
            yield key, value > 0, "more than 0"


def standard_arguments(kind: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments as the table above has them. Each is a float or an array of floats."""
    if kind == "exponential" and "mean" in given:
        return {"rate": 1 / given["mean"]}
    if kind in ("erlang", "gamma") and "scale" not in given:
        scale = 1 / given["rate"] if "rate" in given else given["mean"] / given["shape"]
        return {"shape": given["shape"], "scale": scale}
    if kind == "weibull" and "mean" in given:
        return {"shape": given["shape"], "scale": given["mean"] * np.exp(-log_gamma(1 + 1 / given["shape"]))}
    if kind == "lognormal" and "mean" in given:
        variance = np.log1p((given["sd"] / given["mean"]) ** 2)
        return {"mu": np.log(given["mean"]) - variance / 2, "sigma": np.sqrt(variance)}
    return dict(given)


def mean(kind: str, arguments: Mapping[str, Any]) -> Any:
    """The law's mean, from its standard arguments."""
    if kind in ("erlang", "gamma"):
        return arguments["shape"] * arguments["scale"]
    if kind == "weibull":
        return arguments["scale"] * np.exp(log_gamma(1 + 1 / arguments["shape"]))
    if kind == "lognormal":
        return np.exp(arguments["mu"] + arguments["sigma"] ** 2 / 2)
    if kind == "uniform":
        return (arguments["low"] + arguments["high"]) / 2
    return arguments["value"] if kind == "deterministic" else 1 / arguments["rate"]


def log_gamma(x: Any) -> Any:
    """log Γ(x) for positive x, and NaN elsewhere. It spares loading a model the import of SciPy."""
    return np.vectorize(lambda one: math.lgamma(one) if 0 < one < 1e300 else math.nan, otypes=[float])(x)[()]
