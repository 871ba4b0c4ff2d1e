"""Solutions and circuits as blocks to show."""

from itertools import islice

from rpgt.engines.regenerative.explain import Circuits
from rpgt.engines.solve import Solution
from rpgt.render.tables import Block, Cell, Table

_STATES_SHOWN = 100
_CIRCUITS_SHOWN = 60
_PATHS_SHOWN = 12
_LEVELS = ("primary", "secondary", "tertiary")


def level_name(depth: int) -> str:
    return _LEVELS[depth] if depth < len(_LEVELS) else f"level {depth + 1}"


def solution_blocks(solution: Solution) -> list[Block]:
    states = list(islice(solution.state_probabilities, _STATES_SHOWN))
    hidden = len(solution.state_probabilities) - len(states)
    rows: list[list[Cell]] = [[s, solution.state_probabilities[s], solution.path_probabilities[s]] for s in states]
    return [
        f"{solution.name}\nmethod: {solution.method}, base state: {solution.base}",
        Table("", ["measure", "value", "unit"], [[name, x, solution._units[name]] for name, x in solution.items()]),
        Table("", ["state", "probability", f"V({solution.base}, state)"], rows),
        *([f"and {hidden:,} more states; --json lists them all"] if hidden else []),
    ]


def circuits_blocks(found: Circuits) -> list[Block]:
    depth = max(len(_LEVELS), *map(len, found.counts.values()))
    counts: list[list[Cell]] = [
        [state, *own, *[0] * (depth - len(own)), "base" if state == found.base else ""]
        for state, own in found.counts.items()
    ]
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
    return [
        Table("Circuits at each state", ["state", *map(level_name, range(depth)), ""], counts),
        Table(f"Circuits from the base state {found.base}", ["level", "circuit", "weight"], circuits),
        Table("Path probabilities", ["state", f"V({found.base}, state)", "path", "its term"], paths),
    ]


def _arrows(states: tuple[str, ...]) -> str:
    return " → ".join(states)
