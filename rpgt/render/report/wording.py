"""The sentences that explain a report's symbols."""

import re

from rpgt.engines.solve import Solution
from rpgt.model.compiled import Compiled
from rpgt.render.declared import Declared
from rpgt.render.documents.document import Paragraph, Part, Text, joined, paragraph
from rpgt.render.symbols import Run, name_runs

_SPOKEN = {
    "mtsf": "MTSF",
    "mtbf": "MTBF",
    "full_availability": "availability at full capacity",
    "reduced_availability": "availability at reduced capacity",
}
IN_FULL = {"mtsf": "mean time to system failure", "mtbf": "mean time between failures"}
_ERRORS = {
    "phases": "comes from the method of phases, in which each law is replaced by a matrix-exponential one. Its error "
    "is estimated from two such replacements, of different orders",
    "simulation": "comes from simulation. Its error is half the width of a 95% confidence interval",
}


def prose(text: str) -> Text:
    """Our own text, in which $p_{i,j}^{(k)}$ is a symbol."""
    runs: Text = []
    for at, piece in enumerate(text.split("$")):
        for script, inside, letter in re.findall(r"([_^])\{(.*?)\}|(.\u0304?)", piece) if at % 2 else ():
            runs += [Run(one, one[0].isalpha(), {"_": -1, "^": 1, "": 0}[script]) for one in inside or [letter]]
        runs += [] if at % 2 else [Run(piece)]
    return runs


def _said(text: str) -> Paragraph:
    return Paragraph(prose(text))


def spoken(measure: str) -> str:
    """A measure's name in a sentence."""
    return _SPOKEN.get(measure) or measure.replace("_", " ").strip() or measure


def activity_runs(name: str) -> Text:
    """As a symbol, or else as words."""
    stem, *rest = name_runs(name)
    return [stem._replace(text=stem.text.replace("_", " ")), *rest]


def per_time(compiled: Compiled) -> str:
    return f"per {compiled.time_unit or 'unit time'}"


def accuracy(solution: Solution) -> list[Part]:
    """What the errors mean, if there are any."""
    methods = dict.fromkeys(solution._methods[name] for name, error in solution.errors.items() if error)
    meanings = [_ERRORS.get(method, "is approximate, and its error is an estimate") for method in methods]
    text = f"A number with ± {'. Or it '.join(meanings)}. Any other is exact."
    return [paragraph(text)] if methods else []


def carries(declared: Declared | None) -> bool:
    return declared is not None and bool(declared.structure.carried.any())


def probabilities(compiled: Compiled, declared: Declared | None) -> list[Part]:
    text = (
        "An entry to a state is regenerative when no activity carries its age into it. After such an entry to $i$, "
        "$p_{i,j}$ is the chance that the system goes straight to $j$."
    )
    if carries(declared):
        text += (
            " Where an activity goes on through other states, $p_{i,j}^{(k)}$ is the chance that the next regenerative "
            "entry is to $j$, and is made from $k$. A move that the activity outlives does not end the period, so its "
            "chance is no part of the sum that comes to 1."
        )
    if compiled.activities:
        text += (
            " An activity $g$ has the density $g(t)$, the Laplace transform $g^{*}(s)$ and the mean $m_{g}$. "
            "The formulas hold for any law, and any numbers are for the laws given above."
        )
    if declared and any(len(clocks) > 1 for clocks in declared.structure.clocks.values()):
        text += " Its capital letter with a bar over it is the chance that the activity lasts longer than $t$."
    return [_said(text)]


def sojourns(declared: Declared | None) -> list[Part]:
    text = "After a regenerative entry to $i$, $μ_{i}$ is the mean time in $i$."
    if carries(declared):
        text += (
            " Up to the next regenerative entry, $μ_{i}^{(k)}$ is the mean time in $k$, and $μ_{i}^{1}$ that in all "
            "states. A bar over $p$ or $μ$ counts only what happens before the first failure."
        )
    return [_said(text)]


def circuits(base: str, is_chosen: bool) -> Text:
    rule = "" if is_chosen else ", which has the most primary circuits, and then the fewest secondary ones"
    return [
        Run(
            "Seen from a state, a primary circuit is a simple cycle of regenerative entries through it. A secondary "
            "circuit is any other that touches a primary one, and a tertiary one touches a secondary but no primary "
            "one. The base state is "
        ),
        *name_runs(base),
        Run(f"{rule}. No choice of base changes a measure."),
    ]


def kept(names: list[str]) -> Paragraph:
    return paragraph("Only these parameters are left as symbols: ", joined(map(name_runs, names)) or "none", ".")


WEIGHTS = " A circuit's weight is its chance of being run once, with the deeper circuits nested in it."
VISITS = _said(
    "$V_{ξ,j}$ is the expected number of regenerative entries to $j$ between two to the base state $ξ$. It is a sum "
    "over the simple paths from $ξ$ to $j$. Each step's probability is divided by $1 − L$, where $L$ is the sum of the "
    "circuits at the step's end that avoid the path so far."
)
MEASURES = _said(
    "The mean time to system failure, MTSF, runs from the initial state to the first failed one. Every other measure "
    "is for the long run: what the periods from each entry $j$ earn, weighted by $V_{ξ,j}$, over the mean time "
    "between two entries to the base state."
)
CHECK = paragraph(
    "Where each method can run, the measures are found from the enumerated circuits, by folding the states into their "
    "circuits one at a time (reduction), and by solving the balance and first-passage equations (direct)."
)
BY_THE_LAWS = _said(
    "Here an exponential activity is taken to have no age, so more entries are regenerative than in the diagram. "
    "That changes $V$, and no measure."
)
