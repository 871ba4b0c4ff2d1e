"""Formulas as a Python program. Users' names become identifiers or string literals, and never code."""

import keyword
import re

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from rpgt.model.names import fold
from rpgt.render.documents.order import natural_key, ordered_terms
from rpgt.render.formulas.sheet import Equations, Sheet
from rpgt.render.formulas.text import TextPrinter
from rpgt.symbolic.notation import Expr, root

_RESERVED = {"mp", "float", "str", "min", "max", "integral", "root", "formulas", "name", "value", "results"}
_LISTED = 40
"""A longer sum is written as a list, since Python cannot compile thousands of + in a row."""
_INTEGRAL = """def integral(function, low, high):
    # In pieces, so that no part of the mass is missed, whatever the unit of time.
    cuts = [*(mp.mpf(8) ** power for power in range(-6, 11)), *{means}]
    return mp.quad(function, [low, *sorted(cut for cut in cuts if low < cut < high), high])
"""
_ROOT = """def root(index, *coefficients):
    roots = mp.polyroots(coefficients, maxsteps=2000, extraprec=300)
    return sorted(roots, key=lambda one: (float(one.real), float(one.imag)))[index - 1]
"""
_MAIN = """if __name__ == "__main__":
    for name, value in formulas().items():
        print(ascii(name)[1:-1], "=", value)
"""


class _Printer(TextPrinter):
    power_sign = "**"

    def __init__(self, parts: Equations) -> None:
        super().__init__()
        self.parts, self.identifiers = parts, {}  # type: ignore[var-annotated]
        self.functions: dict[str, None] = {}
        self._taken = set(_RESERVED)

    def identifier(self, name: str) -> str:
        if name not in self.identifiers:
            spelt = fold(name).replace("*", "_star").replace("'", "_prime")
            word = re.sub(r"[^A-Za-z0-9_]+", "_", spelt).strip("_")
            word = word if word[:1].isalpha() else f"x{word}"
            word += "_" * keyword.iskeyword(word)
            numbered = (f"{word}_{number}" for number in range(2, len(self._taken) + 3))
            self.identifiers[name] = next(free for free in (word, *numbered) if free not in self._taken)
            self._taken.add(self.identifiers[name])
        return self.identifiers[name]

    def _print_Symbol(self, symbol: Expr) -> str:
        return self.identifier(symbol.name)

    def _print_Function(self, call: Expr) -> str:
        arguments = ", ".join(map(self._print, call.args))
        if not isinstance(call, AppliedUndef):
            name = type(call).__name__
            return f"{'root' if name == 'root' else 'mp.' + name.replace('uppergamma', 'gammainc')}({arguments})"
        if call in self.parts:
            return self.identifier(f"{call.name}({arguments})")
        derived = re.fullmatch(r"(.*\*)(?:('+)|\^\((\d+)\))", call.name, re.DOTALL)
        function = self.identifier(derived[1] if derived else call.name)
        self.functions[function] = None
        return (
            f"mp.diff({function}, {arguments}, {derived[3] or len(derived[2])})"
            if derived
            else f"{function}({arguments})"
        )

    def _print_Add(self, total: Expr, order: str | None = None) -> str:
        if len(total.args) <= _LISTED:
            return super()._print_Add(total)
        return "mp.fsum([\n" + "".join(f"        {self._print(term)},\n" for term in ordered_terms(total)) + "    ])"

    def _print_Pow(self, power: Expr, rational: bool = False) -> str:
        return "mp." * (power.exp == sympy.S.Half) + super()._print_Pow(power)

    def _print_Rational(self, number: Expr) -> str:
        return "-" * (number.p < 0) + f"mp.mpf({abs(number.p)})/{number.q}"

    def _print_Float(self, number: Expr) -> str:
        return f'mp.mpf("{number}")'

    def _print_Integral(self, integral: Expr) -> str:
        variable, low, high = map(self._print, integral.limits[0])
        return f"integral(lambda {variable}: {self._print(integral.function)}, {low}, {high})"

    def _print_Atom(self, constant: Expr) -> str:
        names = {sympy.oo: "mp.inf", -sympy.oo: "-mp.inf", sympy.pi: "mp.pi", sympy.E: "mp.e", sympy.I: "mp.j"}
        return names.get(constant, "mp.nan")

    _print_Infinity = _print_NegativeInfinity = _print_NaN = _print_ComplexInfinity = _print_Atom
    _print_Exp1 = _print_Pi = _print_ImaginaryUnit = _print_Atom


def _in_order(equations: Equations) -> list[Expr]:
    """Each name after those that its formula uses."""
    uses = {name: formula.atoms(sympy.Symbol, AppliedUndef) & equations.keys() for name, formula in equations.items()}
    place = {name: at for at, name in enumerate(equations)}
    ordered: dict[Expr, None] = {}
    pending = list(equations)[::-1]
    while pending:
        if missing := sorted(uses[pending[-1]] - ordered.keys(), key=place.__getitem__, reverse=True):
            pending += missing
        else:
            ordered[pending.pop()] = None
    return list(ordered)


def _comment(words: str) -> str:
    # A comment that names a coding would change how Python reads the file.
    return "# " + re.sub(r"coding[:=]", "coding ", fold(words).encode("unicode_escape").decode())


def sheet_python(sheet: Sheet) -> str:
    """A module with one function, whose arguments default to the model's own values where it has any."""
    derivation = sheet.derivation
    compiled, printer = derivation.compiled, _Printer(sheet.parts)
    sections = sheet.transition_probabilities, sheet.sojourn_times, sheet.path_probabilities
    shown = {name: formula for section in sections for name, formula in section.items()}
    # A parameter may have the name of a built-in measure.
    own = {name: sympy.Symbol(f"{name.name} ") if name.name in compiled.parameters else name for name in sheet.measures}
    everything = shown | {own[name]: formula for name, formula in sheet.measures.items()} | sheet.parts
    equations = {name: formula for name, formula in everything.items() if name != formula}
    formulas = sympy.Tuple(*everything.values())
    known = [name for name in derivation.setting.kept if name not in compiled.open]
    defaults = {sympy.Symbol(name): np.asarray(derivation.points.parameters[name]).item() for name in known}
    defaults |= derivation.values() if derivation.level == "kernel" else {}
    free = formulas.free_symbols - equations.keys()
    inputs = [*(x for x in defaults if x in free), *sorted(free - defaults.keys(), key=lambda x: natural_key(x.name))]
    numbers = {printer.doprint(symbol): defaults.get(symbol) for symbol in inputs}
    body = [f"{printer.doprint(name)} = {printer.doprint(equations[name])}" for name in _in_order(equations)]
    results = own | {name: name for name in shown}
    arguments = [*printer.functions, *(name if x is None else f"{name}={x!r}" for name, x in numbers.items())]
    with np.errstate(all="ignore"):
        laws = [law for whole in derivation.points.laws if whole.has_numbers for _, law in whole.simple_terms()]
        means = [float(f"{law.mean.item():.6g}") for law in laws[:_LISTED] if np.isfinite(law.mean)]
    function = [
        "# The digits are many because some of these formulas subtract nearly equal numbers.",
        "@mp.workdps(50)",
        *(
            ["def formulas(", "    *,", *(f"    {one}," for one in arguments), "):"]
            if arguments
            else ["def formulas():"]
        ),
        *(f"    {name} = mp.mpf(str({name}))" for name in numbers),
        *(f"    {line}" for line in body),
        "    results = {",
        *(f"        {name.name!a}: {printer.doprint(symbol)}," for name, symbol in results.items()),
        "    }",
        "    return {name: float(mp.re(value)) for name, value in results.items()}\n",
    ]
    pieces = [
        "\n".join(
            [*map(_comment, [f"Model: {compiled.name}", sheet.heading, *derivation.notes]), "", "import mpmath as mp\n"]
        ),
        *([_INTEGRAL.format(means=means)] if formulas.has(sympy.Integral) else []),
        *([_ROOT] if formulas.has(root) else []),
        "\n".join(function),
        *([_MAIN] if all("=" in argument for argument in arguments) else []),
    ]
    return "\n\n".join(pieces)
