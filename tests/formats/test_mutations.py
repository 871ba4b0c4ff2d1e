"""Seeded mutations of valid files: each gives a sound answer or an `RpgtError`, and nothing else."""

import math
import random
import re

import pytest
from support import CASES, DATA, PLANTS, known_model, known_path, load_text

import rpgt

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")]

NUMBERS = [
    "0",
    "-1",
    "1",
    "1e-140",
    "1e140",
    "1e-12",
    "1e12",
    "1e308",
    "5e-324",
    "0.001",
    "1000",
    "1/0",
    "0/0",
    "9^9^9^9",
]
PIECES = [
    *"{}[](),:-#&*!|>'\"%@`\t\n .^/=λ₁²−“\0",
    "null",
    "true",
    "<<: ",
    "&a ",
    "*a",
    "exp(",
    "time(",
    "general",
    "inf",
]
FRACTIONS = ("availability", "unavailability", "full_availability", "reduced_availability", "mean_capacity")


def mutated(text, draw):
    for _ in range(draw.choice([1, 1, 2, 4])):
        kind, lines = draw.random(), text.split("\n")
        numbers, words = (list(re.finditer(p, text)) for p in (r"(?<![\w.])\d[\d.]*(e-?\d+)?", r"[^\W\d]\w*"))
        if kind < 0.45 and numbers:
            chosen = draw.choice(numbers)
            text = text[: chosen.start()] + draw.choice(NUMBERS) + text[chosen.end() :]
        elif kind < 0.65 and words:
            chosen = draw.choice(words)
            text = text[: chosen.start()] + draw.choice([draw.choice(words)[0], "", "[]", "{}"]) + text[chosen.end() :]
        elif kind < 0.8:
            lines[draw.randrange(len(lines))] = draw.choice(["", draw.choice(lines)])
            text = "\n".join(lines)
        else:
            at = draw.randrange(len(text))
            text = text[:at] + draw.choice(PIECES) + text[at + draw.choice([0, 1, 5]) :]
    return text


def is_answered(tmp_path, text, name="model.yaml", **options):
    try:
        solution = rpgt.solve(load_text(tmp_path, text, name, **options))
    except rpgt.RpgtError:
        return False
    chances = list(solution.state_probabilities.values())
    assert all(0 <= chance <= 1 for chance in [*chances, *(solution[name] for name in FRACTIONS)]), text
    assert math.isclose(sum(chances), 1, rel_tol=1e-9), text
    assert all(solution[name] >= 0 for name in ("mtsf", "mtbf", "failure_frequency")), text
    assert all(visits >= 0 for visits in solution.path_probabilities.values()), text
    assert solution["mean_down_time"] >= 0 or solution["unavailability"] == 0, text
    return True


@pytest.mark.parametrize("name", PLANTS + CASES)
def test_mutated_model_files(tmp_path, name):
    draw, text = random.Random(name), known_path(name).read_text("utf-8")
    assert {is_answered(tmp_path, mutated(text, draw)) for _ in range(50)} == {True, False}


@pytest.mark.parametrize("ending", [".tra", ".drn", ".json"])
def test_mutated_files_of_other_formats(tmp_path, ending):
    draw, path = random.Random(ending), tmp_path / f"model{ending}"
    rpgt.save(known_model("two_crews"), path)
    text = path.read_text("utf-8")
    assert {is_answered(tmp_path, mutated(text, draw), path.name) for _ in range(200)} == {True, False}


@pytest.mark.parametrize("name", ["units.yaml", "rates.csv", "matrix.csv"])
def test_mutated_units_and_tables(tmp_path, name):
    draw, text = random.Random(name), (DATA / "format1" / name).read_text("utf-8-sig")
    options = {"failed": ["S1" if name == "rates.csv" else "out"]} if name.endswith(".csv") else {}
    assert {is_answered(tmp_path, mutated(text, draw), name, **options) for _ in range(200)} == {True, False}


def test_random_expressions_as_rates(tmp_path):
    draw = random.Random(0)
    tokens = [*NUMBERS, *"+-*/^()xx,² ", "exp(", "log(", "sqrt(", "min(", ")", ")", "e", "."]
    template = "parameters: {x: 2}\nstates: {a: up, b: failed}\n"
    template += "transitions: [{from: b, to: a, rate: 1}, {from: a, to: b, rate: '%s'}]"
    texts = (template % "".join(draw.choices(tokens, k=draw.randint(1, 7))) for _ in range(600))
    assert {is_answered(tmp_path, text) for text in texts} == {True, False}
