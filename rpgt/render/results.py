"""Solutions and circuits as blocks to show."""

import math
from collections.abc import Sequence
from itertools import islice
from textwrap import fill

from rpgt.digits import Approximate
from rpgt.engines.choose import INTERRUPTED
from rpgt.engines.regenerative.explain import Circuits
from rpgt.engines.solve import Solution
from rpgt.render.tables import Block, Cell, Table

_STATES_SHOWN = 100
_CIRCUITS_SHOWN = 60
_PATHS_SHOWN = 12
_LEVELS = ("primary", "secondary", "tertiary")
ERROR_MEANINGS = {
    "phases": "found by phases, and ± is the estimated error",
    "simulation": "simulated, and ± is the half-width of a 95% confidence interval",
    INTERRUPTED: "unknown, since the work was interrupted",
}


def level_name(depth: int) -> str:
    return _LEVELS[depth] if depth < len(_LEVELS) else f"level {depth + 1}"


def solution_blocks(solution: Solution, assumptions: Sequence[str] = ()) -> list[Block]:
    heading = [f"method: {solution.method}"]
    heading += [f"base state: {solution.base}"] * (solution.base is not None)
    heading += [f"initial state: {solution._initial}"] * (solution._initial is not None)
    rows: list[list[Cell]] = [
        [name, Approximate(value, solution.errors[name]), solution._units[name]] for name, value in solution.items()
    ]
    return [
        f"{solution.name}\n{', '.join(heading)}",
        Table("", ["measure", "value", "unit"], rows),
        *(["\n".join(error_sentences(solution))] if not solution.exact else []),
        *(fill(paragraph, 100) for paragraph in assumptions),
        *_state_blocks(solution),
    ]


def error_sentences(solution: Solution) -> list[str]:
    """Where each approximate measure comes from, and what its ± means."""
    approximate: dict[str, list[str]] = {}
    for name, error in solution.errors.items():
        if error:
            approximate.setdefault(solution._methods[name], []).append(name)
    sentences = []
    for method, names in approximate.items():
        is_most = len(approximate) == 1 and 2 * len(names) > len(solution) and method != INTERRUPTED
        which = "The values with a ± are" if is_most else f"{', '.join(names)} {'is' if len(names) == 1 else 'are'}"
        sentences.append(f"{which} {ERROR_MEANINGS.get(method, 'approximate, and ± is the estimated error')}.")
    return sentences


def _state_blocks(solution: Solution) -> list[Block]:
    states = list(islice(solution.state_probabilities, _STATES_SHOWN))
    if not states:
        return []
    hidden, has_base = len(solution.state_probabilities) - len(states), solution.base is not None
    rows: list[list[Cell]] = [
        [
            state,
            Approximate(solution.state_probabilities[state], solution.state_errors.get(state, 0)),
            *([solution.path_probabilities[state]] if has_base else []),
        ]
        for state in states
    ]
    return [
        Table("", ["state", "probability", *[f"V({solution.base}, state)"] * has_base], rows),
        *([f"and {hidden:,} more states; --json lists them all"] if hidden else []),
    ]


def kernel_blocks(solution: Solution) -> list[Block]:
    """p_ij, μ_i and Σ_j m_ij, as the papers tabulate them."""
    if not solution.sojourn_times:
        why = next(iter(solution._declined.values()), f"the method is {solution.method}")
        return [f"There are no p_ij or μ_i, which need regeneration points: {why}."]
    by_source: dict[str, dict[str, float]] = {state: {} for state in solution.sojourn_times}
    for (source, target), p in solution.transition_probabilities.items():
        by_source[source][target] = p
    states = list(islice(by_source, _STATES_SHOWN))
    rows: list[list[Cell]] = []
    for state in states:
        for at, (target, p) in enumerate(by_source[state].items(), 1):
            rows.append([state, target, p, sum(by_source[state].values()) if at == len(by_source[state]) else ""])
    times: list[list[Cell]] = [[i, solution.sojourn_times[i], solution.regeneration_times[i]] for i in states]
    hidden = len(by_source) - len(states)
    return [
        Table("Transition probabilities", ["i", "j", "p_ij", "sum over j"], rows),
        Table("Mean times", ["i", "sojourn, μ_i", "to regeneration, sum of m_ij"], times),
        *([f"and {hidden:,} more regenerative states; --json lists them all"] if hidden else []),
    ]


def circuits_blocks(found: Circuits) -> list[Block]:
    depth = max(len(_LEVELS), *map(len, found.counts.values()))
    counts: list[list[Cell]] = [
        [state, *own, *[0] * (depth - len(own)), "base" if state == found.base else ""]
        for state, own in found.counts.items()
    ]
    counted = Table("Circuits at each state", ["state", *map(level_name, range(depth)), ""], counts)
    circuits: list[list[Cell]] = []
    for at, level in enumerate(found.levels):
        circuits += [[level_name(at), _arrows((*one, one[0])), found.weights[one]] for one in level[:_CIRCUITS_SHOWN]]
        if len(level) > _CIRCUITS_SHOWN:
            rest = level[_CIRCUITS_SHOWN:]
            circuits.append(
                [level_name(at), f"{len(rest):,} more; --json lists all", sum(found.weights[x] for x in rest)]
            )
    paths: list[list[Cell]] = []
    for state, terms in found.paths.items():
        ranked = sorted(terms.items(), key=lambda term: -term[1])
        rows: list[list[Cell]] = [["", "", _arrows(path), term] for path, term in ranked[:_PATHS_SHOWN]]
        if smaller := ranked[_PATHS_SHOWN:]:
            rows.append(["", "", f"{len(smaller):,} more; --json lists all", sum(term for _, term in smaller)])
        rows[0][:2] = state, found.path_probabilities[state]
        paths += rows
    from_base = f"Circuits from the base state {found.base}"
    if math.isnan(found.path_probabilities[found.base]):
        return [
            counted,
            Table(from_base, ["level", "circuit"], [row[:2] for row in circuits]),
            Table("Paths", ["state", "path"], [row[::2] for row in paths]),
            "For the weights and V, give every parameter a value, and every activity a law.",
        ]
    return [
        counted,
        Table(from_base, ["level", "circuit", "weight"], circuits),
        Table("Path probabilities", ["state", f"V({found.base}, state)", "path", "its term"], paths),
    ]


def _arrows(states: tuple[str, ...]) -> str:
    return " → ".join(states)
