"""Reading a claim: a number with its printed digits, or a formula in parameters, measures and kernel symbols."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from rpgt import limits
from rpgt.errors import RpgtError
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import Floats
from rpgt.model.expression import FLOATS, Call, Expression, Step
from rpgt.model.names import Names, shown
from rpgt.model.parser import Parser, plain_signs
from rpgt.model.scope import resolve

KERNEL_FUNCTIONS = ("p", "mu", "mu1", "V", "n", "p_first", "mu_first", "mu1_first", "n_first")
_FUNCTIONS = (*KERNEL_FUNCTIONS, "mean", "g_star")
_DERIVATIVES = 20
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eE]([+-]?\d{1,3})|[*x]10(?:\^|\*\*)[({]?([+-]?\d{1,3})[)}]?)?")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_TRANSFORM = re.compile(r"""(?:"([^"]{1,200})"|([^\W\d]\w{0,200})) ?\^?\*(?:(['′]*)|\^\((\d\d?)\)) ?\(""")
_MU = re.compile(r"(?<![^\W\d])[μµ]([1¹]?) ?\(")


def _special(name: str) -> Callable[..., Floats]:
    def function(*arguments: Floats) -> Floats:
        from scipy import special

        if name == "uppergamma":
            return special.gammaincc(*arguments) * special.gamma(arguments[0])
        return getattr(special, name)(*arguments)

    return function


_SPECIAL = {"gamma": 1, "erfc": 1, "uppergamma": 2}
"""The functions that the laws bring into formulas, with the number of their arguments."""
CLAIMS = {**FLOATS, **{name: _special(name) for name in _SPECIAL}}


class _Parser(Parser):
    def call(self, name: str) -> None:
        function = {"Γ": "gamma"}.get(name, name.lower())
        if function == "integral":
            self.fail("an integral cannot be audited; write the transform that it stands for, such as g*(lambda)")
        if function not in _SPECIAL:
            return super().call(name)
        for closing in [*"," * (_SPECIAL[function] - 1), ")"]:
            self.sum()
            if not self.take(closing):
                self.unexpected()
        return self.steps.append(Step(function, _SPECIAL[function]))


def _parsed(text: str, names: Names, functions: tuple[str, ...] = ()) -> Expression:
    expression = Expression(text, _Parser(text, functions).run())
    pi = (name for name in expression.names if name in ("pi", "π") and not names.get(name))
    return expression.substituted({name: [Step("number", repr(math.pi))] for name in pi})


class Transform(NamedTuple):
    """g*(s), or one of its derivatives."""

    activity: int
    order: int
    argument: Expression


class Formula(NamedTuple):
    expression: Expression
    transforms: dict[Call, Transform]


def printed_number(text: str) -> tuple[Decimal, Decimal] | None:
    """The number that the text is, and the worth of its last digit.

    >>> printed_number("8376.82"), printed_number("9.0×10⁻⁶")
    ((Decimal('8376.82'), Decimal('0.01')), (Decimal('0.0000090'), Decimal('1E-7')))
    """
    text = plain_signs(text).strip()
    if text.lower() in ("inf", "infinite", "infinity", "∞"):
        return Decimal("inf"), Decimal(0)
    text = re.sub(r"10([⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻]+)", lambda raised: "10^" + raised[1].translate(_RAISED), text[:500])
    match = _NUMBER.fullmatch(re.sub(r"\s*([*x])\s*", r"\1", text)) if len(text) < 400 else None
    if not match:
        return None
    number = Decimal(f"{match[1]}e{match[2] or match[3] or 0}")
    return number, Decimal(1).scaleb(int(number.as_tuple().exponent))


def read_formula(text: str, compiled: Compiled) -> Formula:
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise RpgtError(f"it is longer than the limit of {limits.EXPRESSION_CHARACTERS} characters")
    names = Names([*compiled.parameters, *compiled.measures], "parameter or measure")
    text = _MU.sub(lambda match: "mu1(" if match[1] else "mu(", " ".join(plain_signs(text).split()))
    text, transforms = _take_transforms(text, compiled, names)
    expression = _parsed(text, names, _FUNCTIONS)
    # MTSF is as good as mtsf.
    spelt = {
        name: name if names.get(name) or name.lower() not in compiled.measures else name.lower()
        for name in expression.names
    }
    expression = resolve(expression.renamed(spelt), names)
    activities = Names(compiled.activities, "activity")
    for call in expression.calls:
        if call.function == "g_star" and call not in transforms:
            raise RpgtError("write a transform as the activity's name and a star, such as repair*(lambda)")
        if call.function == "mean":
            activity = activities.index[activities.find(", ".join(call.words))]
            transforms[call] = Transform(activity, -1, Expression("0", (Step("number", "0"),)))
    return Formula(expression, transforms)


def _take_transforms(text: str, compiled: Compiled, names: Names) -> tuple[str, dict[Call, Transform]]:
    """g*(s) would be read as a product, so each becomes a call with a number."""
    activities, parameters = Names(compiled.activities, "activity"), Names(compiled.parameters, "parameter")
    transforms: dict[Call, Transform] = {}
    at = 0
    while match := _TRANSFORM.search(text, at):
        typed, at = match[1] or match[2], match.end()
        activity = activities.get(typed)
        if activity is None or names.get(typed):
            continue
        end, order = _closing(text, at), int(match[4] or len(match[3]))
        if order > _DERIVATIVES:
            raise RpgtError(f"a transform's derivatives go up to the order of {_DERIVATIVES}")
        call = Call("g_star", (str(len(transforms)),))
        transforms[call] = Transform(
            activities.index[activity], order, resolve(_parsed(text[at:end], names), parameters)
        )
        text, at = f"{text[: match.start()]}g_star({call.words[0]}){text[end + 1 :]}", match.start() + len("g_star(")
    return text, transforms


def _closing(text: str, start: int) -> int:
    depth = 1
    for at in range(start, len(text)):
        depth += (text[at] == "(") - (text[at] == ")")
        if not depth:
            return at
    raise RpgtError(f"a closing bracket is missing after {shown(text[:start][-40:])}")
