"""A paper's printed equations, read back from its MathML and from Word's XML as a reader would, give the answers."""

import re
import xml.etree.ElementTree as ET
import zipfile

import numpy as np
import pytest
from scipy import integrate, signal, stats
from support import close, known_answer, known_model

import rpgt
from rpgt.model.names import split_name

SYMBOLS = {
    "mtsf": "MTSF",
    "availability": "A_0",
    "unavailability": "U_0",
    "failure_frequency": "F_0",
    "mtbf": "MTBF",
    "mean_down_time": "MDT",
    "profit": "P_0",
}
FORMULAS = "probabilities,sojourns,paths,measures"
STEP = 0.004
TIMES = np.arange(0, 40, STEP)


class Curve(np.ndarray):
    """A function of t on the grid. `>>` stands for ©."""

    def __rshift__(self, other):
        a, b = (np.asarray(one * np.ones(len(TIMES))) for one in (self, other))
        return (STEP * (signal.fftconvolve(a, b)[: len(a)] - (a[0] * b + b[0] * a) / 2)).view(Curve)

    def __rrshift__(self, other):
        return self >> other


def total(curve):
    return float(integrate.simpson(np.asarray(curve), dx=STEP))


def tokens(element):
    """What a reader sees. A symbol is its name in braces, with _ and ^ before its scripts."""
    tag = element.tag.rpartition("}")[2]
    children = [child for child in element if not child.tag.endswith(("Pr", "deg"))]
    if tag in ("mi", "mn", "mo", "t"):
        text = element.text.translate(str.maketrans("−×⋅", "-**"))
        if text.startswith(",\u2003") or element.get("rspace") == "2em":
            return [";"]
        return [f"{{{text}}}"] if text[0].isalpha() else [{"©": ">>"}.get(text, text)]
    texts, inner = ["".join(child.itertext()) for child in children], [tokens(child) for child in children]
    if tag in ("mover", "bar"):
        return [f"{{~{texts[0]}}}"]
    if tag == "nary" or texts[:1] == ["∫"]:
        return ["∫", *(inner[2] if tag == "nary" else [])]
    if tag in ("msub", "sSub", "msubsup", "sSubSup", "msup", "sSup"):
        has_sub, has_sup = "sub" in tag.lower(), "sup" in tag.lower()
        base = [f"{inner[0][0][:-1]}_{texts[1]}}}"] if has_sub else inner[0]
        if has_sup and re.fullmatch(r"\*′*|\(\w+(,\w+)*\)|1", texts[-1]):
            return [f"{base[0][:-1]}^{texts[-1]}}}"]
        return [*base, "**", "(", *inner[-1], ")"] if has_sup else base
    if tag in ("mfrac", "f"):
        return ["(", "(", *inner[0], ")", "/", "(", *inner[1], ")", ")"]
    joined = [token for part in inner for token in part]
    if tag in ("msqrt", "rad"):
        return ["(", "(", *joined, ")", "**", "0.5", ")"]
    return ["(", *joined, ")"] if tag == "d" else joined


def displays(path):
    """The lines of each numbered equation."""
    if path.suffix == ".html":
        blocks = re.findall('<div class="equation".*?</span>', path.read_text("utf-8"), re.DOTALL)
        return [[ET.fromstring(line) for line in re.findall("<math.*</math>", block)] for block in blocks]
    with zipfile.ZipFile(path) as archive:
        rows = ET.fromstring(archive.read("word/document.xml")).findall(".//{*}tr")
    return [lines for row in rows if (lines := row.findall(".//{*}oMath"))]


def equations(path):
    found = []
    for lines in displays(path):
        assert len(lines) <= 3
        text = " ".join(token for line in lines for token in tokens(line))
        text = re.sub(r"\{d\} \{Q(\S*)\} \( \{t\} \)", r"{dQ\1}", text).replace(" {d} {t}", "")
        text = re.sub(r"\} (′+)", r"\1}", text)
        text = re.sub(r"∫ ∫ (.*) \{d\} \{u\}", r"∫ ( \1 >> 1 )", text).replace("{u}", "{t}")  # from 0 to t
        found += [one.split("=") for one in re.sub(r"(\{R_\S*\}) \( \{t\} \)", r"\1", text).split(";")]
    return [(left.split(), right.split()) for left, right in found if "i,j" not in left]


def value_of(seen, values):
    if seen[0] == "∫":
        return total(value_of(seen[1:], values))
    source = ""
    for before, token in zip(["(", *seen], seen, strict=False):
        is_call = callable(values.get(before[1:-1]))
        source += "*" * bool(not is_call and re.search(r"[\d)}]$", before) and re.match(r"[\w({]", token))
        source += f"values[{token[1:-1]!r}]" if token[0] == "{" else token
    return eval(source, {"values": values})


def read_back(path, parameters, laws):
    """Every symbol's value, and the equations that define none."""
    values = {"_".join(filter(None, split_name(name))): value for name, value in parameters.items()}
    values |= {"e": np.e, "exp": np.exp, "t": TIMES.view(Curve)}
    for name, law in laws.items():
        stem, sub = split_name(name)
        sub = sub and f"_{sub}"
        values[f"m_{name}"] = law.mean()
        values[stem + sub] = lambda t, law=law: law.pdf(t).view(Curve)
        values[f"~{stem.upper()}{sub}"] = lambda t, law=law: law.sf(t).view(Curve)
        for n in range(3):
            values[f"{stem}{sub}^*{'′' * n}"] = lambda s, law=law, n=n: transform(law, s, n)
    printed = equations(path)
    pending = {left[0][1:-1]: right for left, right in printed if len(left) == 1 and left[0][1] != "m"}
    implicit = {name: pending.pop(name) for name in list(pending) if name.startswith("R_")}
    values |= dict.fromkeys(implicit, 0 * values["t"])
    for name, right in [*implicit.items()] * 60:
        values[name] = value_of(right, values)
    while pending:
        ready = [name for name, right in pending.items() if all(x[1:-1] in values for x in right if x[0] == "{")]
        assert ready, f"undefined symbols in {pending}"
        values |= {name: value_of(pending.pop(name), values) for name in ready}
    return values, [(left, right) for left, right in printed if len(left) > 1 or left[0][1] == "m"]


def transform(law, s, n):
    if law.dist.name == "expon":
        return (-law.mean()) ** n * max(n, 1) / (1 + s * law.mean()) ** (n + 1)
    return total((-TIMES) ** n * np.exp(-s * TIMES) * law.pdf(TIMES))


@pytest.mark.parametrize(
    ("plant", "ending"),
    [
        ("boiler_two_fans", "html"),
        ("boiler_two_fans", "docx"),
        *((plant, "html") for plant in ("centrifuge", "hybrid_boiler", "power_plant", "water_system")),
    ],
)
def test_the_five_plants_equations_give_their_known_answers(tmp_path, plant, ending):
    model = known_model(plant)
    rpgt.report(model, tmp_path / f"a.{ending}", sections=FORMULAS)
    parameters = {}
    for name, value in model.parameters.items():
        parameters[name] = eval(str(value), {}, parameters)
    rates = {name: re.fullmatch(r"exponential\(rate=(\w+)\)", law)[1] for name, law in model.activities.items()}
    laws = {name: stats.expon(scale=1 / parameters[rate]) for name, rate in rates.items()}
    values, sums = read_back(tmp_path / f"a.{ending}", parameters, laws)
    known = known_answer(plant)["measures"]
    expected = {symbol: known[name] for name, symbol in SYMBOLS.items() if name in known}
    assert {symbol: values[symbol] for symbol in expected} == close(expected, 1e-8)
    own = sorted(value for name, value in values.items() if re.fullmatch(r"[BE]_\d", name))
    assert own == close(sorted(known[name] for name in model.measures if name != "profit"), 1e-8)
    chances = [value_of(left, values) for left, _ in sums if left[0][1] == "p"]
    assert chances == close([1] * len(chances)) and chances


def diagram(states, moves, **laws):
    model = rpgt.Model("test").add_parameter("a", 0.7).add_parameter("b", 0.4).add_parameter("mu1", 1.1)
    for at, status in enumerate(states.split()):
        model.add_state(f"S{at}", status)
    for name, law in laws.items():
        model.add_activity(name, law)
    for source, target, cause, *chance in (move.split() for move in moves.split(", ")):
        how = {"after": cause} if cause in laws else {"rate": cause}
        model.add_transition(f"S{source}", f"S{target}", **how, probability=chance[0] if chance else None)
    return model, laws


GAMMA, WEIBULL = stats.gamma(3, scale=0.4), stats.weibull_min(3, scale=1.5)
DIAGRAMS = {
    "a queue": diagram("up up up failed", "0 1 a, 1 2 b, 2 3 mu1, 1 0 g, 2 1 g b, 2 0 g 1-b, 3 2 g", g=GAMMA),
    "a carried cycle": diagram("up up up failed", "0 1 a, 1 2 b, 2 1 mu1, 2 3 b, 1 0 g, 2 0 g, 3 0 g", g=GAMMA),
    "a race": diagram("up down failed", "0 1 f, 0 2 g, 0 2 b, 1 0 a, 2 0 mu1", f=WEIBULL, g=GAMMA),
    "a standby that wears": diagram("up up failed", "0 1 f, 1 0 g, 1 2 f, 2 1 g", f=WEIBULL, g=GAMMA),
    "a dropped clock": diagram("up up failed", "0 1 a, 1 0 g, 1 0 f, 1 2 b, 2 0 g", f=WEIBULL, g=GAMMA),
}


@pytest.mark.parametrize("name", DIAGRAMS)
def test_each_dq_integrates_to_its_p_and_its_m_under_general_laws(tmp_path, name):
    (model, laws), path = DIAGRAMS[name], tmp_path / ("a.docx" if name in ("a queue", "a race") else "a.html")
    rpgt.report(model, path, sections=FORMULAS)
    values, identities = read_back(path, model.parameters, laws)
    densities = {symbol[2:]: curve for symbol, curve in values.items() if symbol.startswith("dQ")}
    assert {f"p{index}" for index in densities} == {symbol for symbol in values if symbol.startswith("p_")}
    for index, density in densities.items():
        assert total(density) == close(values[f"p{index}"], 1e-4)
        values[f"m{index}"] = total(TIMES * density)
    assert len(identities) >= 3
    for left, right in identities:
        assert value_of(left, values) == close(value_of(right, values), 1e-4)
    solution = rpgt.solve(model)
    expected = {symbol: solution[measure] for measure, symbol in SYMBOLS.items() if measure in solution}
    assert {symbol: values[symbol] for symbol in expected} == close(expected, 1e-5)


def test_long_formulas_are_cut_into_named_parts_with_the_same_value(tmp_path):
    size, model = 40, rpgt.Model("ring")
    for at in range(size):
        model.add_parameter(f"x{at}", at + 1).add_state(f"S{at}", "up" if at < size - 1 else "failed")
        model.add_transition(f"S{at}", f"S{(at + 1) % size}", f"x{at}")
    rpgt.report(model, tmp_path / "a.html", sections=FORMULAS)
    values, _ = read_back(tmp_path / "a.html", model.parameters, {})
    life = sum(1 / at for at in range(1, size))
    assert "X_1" in values and (values["MTSF"], values["A_0"]) == close((life, life / (life + 1 / size)))
