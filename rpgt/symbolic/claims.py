"""Reading a claim: a number with its printed digits, or a formula in parameters, measures and kernel symbols."""

import math
import re
from collections.abc import Callable, Iterable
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
from rpgt.symbolic.claim_integrals import CURVES, Integral, curve_step

KERNEL_FUNCTIONS = ("p", "mu", "mu1", "V", "n", "p_first", "mu_first", "mu1_first", "n_first")
_FUNCTIONS = (*KERNEL_FUNCTIONS, "mean", "g_star")
_DERIVATIVES = 20
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eE]([+-]?\d{1,3})|[*x]10(?:\^|\*\*)[({]?([+-]?\d{1,3})[)}]?)?")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_TRANSFORM = re.compile(r"""(?:"([^"]{1,200})"|([^\W\d]\w{0,200})) ?\^?\*(?:(['′]*)|\^\((\d\d?)\)) ?\(""")
_MU = re.compile(r"(?<![^\W\d])[μµ]([1¹]?) ?\(")
_RANGE = re.compile(r", ?(\w+) from (.+?) to (.+)")
_SYMPY_RANGE = re.compile(r", ?\((\w+), ?([^,]+), ?(.+)\) ?")
_DEFINITION = re.compile(r"(?i)[;, ]{1,3}(?:where:? )?([^\W\d]\w{0,30}) ?=")
_CONSTANTS = dict.fromkeys(("pi", "π"), math.pi) | dict.fromkeys(("inf", "oo"), math.inf)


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
    """It also reads the laws' functions and curves, and integrals, which it gathers in `integrals`."""

    def __init__(
        self,
        text: str,
        compiled: Compiled,
        integrals: dict[Call, Integral],
        word_functions: tuple[str, ...] = (),
    ) -> None:
        super().__init__(text, word_functions)
        self.compiled, self.integrals = compiled, integrals
        self.names = Names([*compiled.parameters, *compiled.measures], "parameter or measure")

    def expression(self, steps: Iterable[Step]) -> Expression:
        found = Expression(self.original, tuple(steps))
        constants = (name for name in found.names if name in _CONSTANTS and not self.names.get(name))
        return found.substituted({name: [Step("number", repr(_CONSTANTS[name]))] for name in constants})

    def call(self, name: str) -> None:
        function = {"Γ": "gamma"}.get(name, name.lower())
        if function == "integral":
            return self._integral()
        if function in CURVES:
            activities = Names(self.compiled.activities, "activity")
            activity = activities.index[activities.find(", ".join(self.words(function)))]
            self._expect("(")
            return self._apply(curve_step(function, activity), 1)
        return self._apply(function, _SPECIAL[function]) if function in _SPECIAL else super().call(name)

    def _expect(self, sign: str) -> None:
        if not self.take(sign):
            self.unexpected()

    def _apply(self, function: str, count: int) -> None:
        for closing in [*"," * (count - 1), ")"]:
            self.sum()
            self._expect(closing)
        self.steps.append(Step(function, count))

    def _integral(self) -> None:
        start = len(self.steps)
        self.sum()
        integrand, self.steps = self.expression(self.steps[start:]), self.steps[:start]
        end = _closing(self.text, self.at)
        match = _RANGE.fullmatch(self.text, self.at, end) or _SYMPY_RANGE.fullmatch(self.text, self.at, end)
        if not match:
            self.fail("write an integral as integral(exp(-t), t from 0 to inf)")
        low, high = (self.expression(_Parser(match[at], self.compiled, self.integrals).run()) for at in (2, 3))
        call, self.at = Call("integral", (str(len(self.integrals)),)), end + 1
        self.integrals[call] = Integral(match[1], integrand, low, high)
        self.steps.append(Step("call", call))


class Transform(NamedTuple):
    """g*(s), or one of its derivatives."""

    activity: int
    order: int
    argument: Expression


class Formula(NamedTuple):
    expression: Expression
    transforms: dict[Call, Transform]
    integrals: dict[Call, Integral]

    def parts(self) -> list[Expression]:
        return [self.expression, *(part for _, *parts in self.integrals.values() for part in parts)]

    def is_constant(self, compiled: Compiled) -> bool:
        """Whether it is made of numbers alone, in integrals or not."""
        variables = {integral.variable for integral in self.integrals.values()}
        has_symbols = any({*part.names, *part.calls} - {*variables, *self.integrals} for part in self.parts())
        return not (has_symbols or any(map(self.names_law, range(len(compiled.laws)))))

    def names_law(self, activity: int) -> bool:
        """Whether it has the activity's transform, mean, density or survival function."""
        curves = {curve_step(curve, activity) for curve in CURVES}
        return any(transform.activity == activity for transform in self.transforms.values()) or any(
            step.kind in curves for part in self.parts() for step in part.steps
        )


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
    names = Names([*compiled.parameters, *compiled.measures], "parameter or measure")
    text = _MU.sub(lambda match: "mu1(" if match[1] else "mu(", _written_out(text))
    text, transforms = _take_transforms(text, compiled, names)
    integrals: dict[Call, Integral] = {}
    parser = _Parser(text, compiled, integrals, _FUNCTIONS)
    expression = parser.expression(parser.run())
    if part := next((name for name in expression.names if re.fullmatch(r"[IDW]\d+", name) and not names.get(name)), ""):
        raise RpgtError(f"{names.unknown(part)}; if it names a part, end the claim with: where {part} = ...")
    if any(step.kind.startswith(CURVES) for step in expression.steps):
        raise RpgtError("a density or a survival function can stand only in an integral")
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
    _resolve_integrals(expression, integrals, list(compiled.parameters), 0)
    return Formula(expression, transforms, integrals)


def _written_out(text: str) -> str:
    """The claim with its named parts in their places, as in `1/I1 where I1 = ...; I2 = ...`."""
    text, *rest = _DEFINITION.split(" ".join(plain_signs(_within_limit(text)).split()))
    parts = dict(zip(rest[::2], rest[1::2], strict=True))
    if len(parts) < len(rest) / 2:
        raise RpgtError("it defines one name twice")
    for _ in parts:
        for name, part in parts.items():
            text = _within_limit(f"({part})".join(re.split(rf'(?<![\w"]){name}(?![\w"])', text)))
    return text


def _within_limit(text: str) -> str:
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise RpgtError(f"it is longer than the limit of {limits.EXPRESSION_CHARACTERS} characters")
    return text


def _resolve_integrals(within: Expression, integrals: dict[Call, Integral], known: list[str], depth: int) -> None:
    """Spell the names in its integrals as they are declared."""
    for call in (call for call in within.calls if depth or call in integrals):
        if call not in integrals or depth == 2:
            raise RpgtError("an integral may hold parameters, densities, survival functions and one more integral")
        variable, integrand, *ends = integrals[call]
        inside = [*(name for name in known if name != variable), variable]
        low, high = (resolve(end, Names(known, "parameter")) for end in ends)
        integrals[call] = Integral(variable, resolve(integrand, Names(inside, "parameter")), low, high)
        for part in (integrand, *ends):
            _resolve_integrals(part, integrals, inside, depth + 1)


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
        parser = _Parser(text[at:end], compiled, {})
        argument = resolve(parser.expression(parser.run()), parameters)
        if argument.calls or any(step.kind.startswith(CURVES) for step in argument.steps):
            raise RpgtError("a transform's argument may hold only numbers and parameters")
        transforms[call] = Transform(activities.index[activity], order, argument)
        text, at = f"{text[: match.start()]}g_star({call.words[0]}){text[end + 1 :]}", match.start() + len("g_star(")
    return text, transforms


def _closing(text: str, start: int) -> int:
    depth = 1
    for at in range(start, len(text)):
        depth += (text[at] == "(") - (text[at] == ")")
        if not depth:
            return at
    raise RpgtError(f"a closing bracket is missing after {shown(text[:start][-40:])}")
