import math
import random
import re

import pytest
from support import close

import rpgt
from rpgt.model import parser
from rpgt.model.parser import parse

NAMES = {"lambda": 0.5, "gamma": 3, "beta": 4, "i": 5, "E": 6, "S": 7, "λ₁": 8, "failure rate": 9, "दर": 10, "mu": 11}


def value(text):
    model = rpgt.Model().add_state("only").add_measure("x", text)
    model.parameters.update(NAMES)
    return rpgt.solve(model)["x"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lambda + gamma*beta - i/E + S", 0.5 + 12 - 5 / 6 + 7),
        ("λ₁ + λ1 + lambda1 + λ", 24.5),
        ("2λ", 1),
        ("2 lambda^2", 0.5),
        ("2E", 12),
        ("2E-1", 0.2),
        ("3(1 - λ)", 1.5),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8/4/2 - 1 - 1", -1),
        ("1e-4 + 1E-04 + .5 + 1.", 1.5002),
        ("3 × 10⁻⁴", 3e-4),
        ("2·γ² − 1 – 1", 16),
        ("6\u00a0÷\u202f2", 3),
        ("EXP(1) * log(beta) * sqrt(beta)", math.e * math.log(4) * 2),
        ("min(i, E, 2) + max(1,2)", 4),
        ("[1 + 2]*{3}", 9),
        ("failure rate + “failure rate” + दर", 28),
        ("µ + μ", 22),
        ("1 - 0.9 - 0.1", 0),
        ("1 - 1/3 - 2/3", 0),
        ("1 - 0.999999999", 1e-9),
        ("+".join(["1"] * 5000), 5000),
    ],
    ids=lambda item: str(item)[:30],
)
def test_expressions_mean_what_an_engineer_means(text, expected):
    assert value(text) == close(expected, 1e-14)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1/2λ", "two ways"),
        ("2^3λ", "two ways"),
        ("0,5", "decimal comma"),
        ("min(0,5, 2)", "decimal comma"),
        ("1 000", "operator"),
        ("2×10−4", r"lost its \^"),
        ("x%", "only a number"),
        ("iλ", r"write i\*λ"),
        ("i(1 + 2)", r"write i\*\(...\)"),
        ("lamda", "did you mean 'lambda'"),
        ("ln(2)", "unknown function"),
        ("exp(1, 2)", "one argument"),
        ("(1 + 2", "ends too early"),
        ("1e999", "range of numbers"),
        ("1e-999", "range of numbers"),
        ("__import__('os')", "unknown function"),
        ("lambda.real", "not expected"),
        ("(" * 60 + "1" + ")" * 60, "nested deeper"),
        ("1+" * 20000 + "1", "longer than the limit"),
    ],
    ids=lambda item: str(item)[:30],
)
def test_what_is_ambiguous_or_wrong_is_refused(text, cause):
    with pytest.raises(rpgt.ModelError, match=cause):
        value(text)


def test_random_arithmetic_agrees_with_python():
    draw = random.Random(1)

    def tree(depth):
        if depth == 0:
            number = draw.randint(1, 99) / 7
            return repr(number), number, 3
        sign = draw.choice("+-*/")
        rank = 1 if sign in "+-" else 2
        (left, a, left_rank), (right, b, right_rank) = tree(draw.randrange(depth)), tree(draw.randrange(depth))
        text = f"{left if left_rank >= rank else f'({left})'} {sign} {right if right_rank > rank else f'({right})'}"
        return text, {"+": a + b, "-": a - b, "*": a * b, "/": a / (b or math.nan)}[sign], rank

    for _ in range(300):
        text, expected, _ = tree(5)
        assert math.isnan(expected) or parse(text).value({}) == pytest.approx(expected, rel=1e-9, abs=1e-12)


def test_an_expression_that_is_filled_into_a_known_form_is_what_the_parser_gives():
    draw = random.Random(3)
    pieces = [
        "2",
        "10",
        "0",
        "0.5",
        "0.0",
        "007",
        "1e-5",
        "3.",
        "12.25",
        "x",
        "x1",
        "h",
        "/",
        "*",
        "-",
        "+",
        "^",
        "(",
        ")",
        ",",
        "%",
        "max(",
        "time(",
        "'",
        "e",
        "1,5",
        "year",
    ] + [" "] * 3
    read = 0
    for _ in range(6000):
        text = "".join(draw.choices(pieces, k=draw.randint(1, 6)))
        plain = parser.Parser(text, ("time",))
        try:
            steps = plain.run()
        except rpgt.RpgtError as error:
            with pytest.raises(rpgt.RpgtError, match=re.escape(str(error))):
                parser.parse(text, ("time",))
        else:
            found, read = parser.parse(text, ("time",)), read + 1
            assert (found.steps, found.after_numbers) == (steps, plain.after_numbers), text
    assert read > 1000
