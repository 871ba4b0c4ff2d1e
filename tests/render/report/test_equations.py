"""The formulas of a report, read back from MathML and from Word's XML, have the right values once broken into lines."""

import html
import math
import random
import re
import xml.etree.ElementTree as ET

import pytest
import sympy
from support import close, known_answer, known_model

import rpgt
from rpgt.model.validation import prepare
from rpgt.render.documents import as_html, boxes, word_math
from rpgt.render.documents.typeset import Typesetter
from rpgt.render.symbols import split_name
from rpgt.symbolic.notation import Notation

FUNCTIONS = {"exp": math.exp, "log": math.log, "sqrt": math.sqrt}


def tokens(element):
    """What a reader sees, as Python's tokens. A symbol is a name in braces."""
    tag = element.tag.rpartition("}")[2]
    children = [child for child in element if not child.tag.endswith(("Pr", "deg"))]
    if tag in ("mi", "mn", "mo", "t"):
        text = element.text.translate(str.maketrans("−×⋅", "-**"))
        if text[0].isalpha():
            return [text if text in FUNCTIONS else f"{{{text}}}"]
        return ["(", text, ")"] if len(text) > 1 and "/" in text else [text]
    if tag in ("msub", "sSub", "msubsup", "sSubSup"):
        name = "{" + "".join(text for child in children[:2] for text in child.itertext()) + "}"
        return [name, *(["**", "(", *tokens(children[2]), ")"] if len(children) > 2 else [])]
    inner = [tokens(child) for child in children]
    if tag in ("msup", "sSup"):
        return [*inner[0], "**", "(", *inner[1], ")"]
    if tag in ("mfrac", "f"):
        return ["(", "(", *inner[0], ")", "/", "(", *inner[1], ")", ")"]
    joined = [token for part in inner for token in part]
    return ["sqrt", "(", *joined, ")"] if tag in ("msqrt", "rad") else ["(", *joined, ")"] if tag == "d" else joined


def value_of(seen, values):
    source = ""
    for before, token in zip(["(", *seen], seen, strict=False):
        is_product = re.search(r"[\d)}]$", before) and re.match(r"[\w({]", token)
        source += "*" * bool(is_product) + (f"values[{token[1:-1]!r}]" if token[0] == "{" else token.replace("^", "**"))
    return eval(source, {"values": values | {"e": math.e}, **FUNCTIONS})


def random_formula(chance, symbols, depth):
    if depth == 0:
        return chance.choice([*symbols, *symbols, sympy.Rational(chance.randint(1, 30), chance.randint(1, 4))])
    a, b, c = (random_formula(chance, symbols, depth - 1) for _ in range(3))
    makers = [
        lambda: a + b + c,
        lambda: a * b + c,
        lambda: a / (b + c),
        lambda: (a + b) ** 2 / c,
        lambda: sympy.sqrt(a + b) * c,
        lambda: (a - b) ** 2 + c,
        lambda: sympy.exp(-a / (a + b)) * c,
        lambda: (1 + 1 / a) ** (b / (b + c)),
    ]
    return chance.choice(makers)()


@pytest.mark.parametrize("seed", range(28))
def test_a_formula_keeps_its_value_and_fits_the_line(seed):
    chance = random.Random(seed)
    values = {name: chance.uniform(0.5, 2) for name in ("lambda1", "mu", "x", "C_r", "wear_rate")}
    a, b, c = (random_formula(chance, sympy.symbols(list(values), positive=True), 2 + seed % 2) for _ in range(3))
    long = sympy.Add(a, b, c, evaluate=False)
    powers = [sympy.Pow(long, exponent, evaluate=False) for exponent in (sympy.S.Half, 2, -1)]
    formula = [a, a / b, a * b - c, *powers, sympy.Pow(sympy.Rational(101, 100), 1 / long, evaluate=False)][seed % 7]
    expected = float(
        formula.xreplace({sympy.Symbol(name, positive=True): sympy.Float(value) for name, value in values.items()})
    )
    lines = boxes.broken(Typesetter(Notation([]).look).row(formula))
    assert max(map(boxes.width, lines)) <= boxes.LINE + 1.5
    shown = {"".join(split_name(name)): value for name, value in values.items()}
    for write in (as_html._math, word_math.equation_xml):
        seen = [
            token
            for line in lines
            for token in tokens(ET.fromstring(f"<line xmlns:m='m' xmlns:w='w'>{write(line)}</line>"))
        ]
        assert value_of(seen, shown) == close(expected, 1e-8)


@pytest.mark.parametrize("plant", ["boiler_two_fans", "hybrid_boiler", "centrifuge"])
def test_the_printed_formulas_give_the_known_answers(tmp_path, plant):
    model = known_model(plant)
    rpgt.report(model, tmp_path / "a.html", style="full", sections="measures")
    page = (tmp_path / "a.html").read_text("utf-8")
    equations = []
    for line in re.findall("<math.*</math>", page.split("In the parameters")[1].split("In numbers")[0]):
        seen = tokens(ET.fromstring(line))
        equations += [[]] * (seen[0][0] == "{")
        equations[-1] = equations[-1] + seen
    values = {"".join(split_name(name)): float(value) for name, value in prepare(model)[1].parameters.items()}
    expected = known_answer(plant)["measures"]
    # The named parts are printed after the measures that use them.
    for name, _, *right in equations[len(expected) :] + equations[: len(expected)]:
        values[html.unescape(name[1:-1]).replace("MTSF", "mtsf")] = value_of(right, values)
    assert {name: values[name] for name in expected} == close(expected, 1e-7)
