"""The optional sections: each runs one study, and shows its table and its plot."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, TypeVar

import numpy as np

import rpgt
from rpgt.errors import RpgtError
from rpgt.model.measures import DURATIONS
from rpgt.model.names import Names, listed
from rpgt.model.names import shown as quoted
from rpgt.render.documents.document import Heading, Part, Reference, Text, capital, paragraph
from rpgt.render.figures import MOST_CURVES, drawing, plain, symbol
from rpgt.render.report.analysis import Analysis
from rpgt.render.report.blocks import parts_of, shown, with_symbols
from rpgt.render.report.wording import spoken
from rpgt.render.sweeps import Swept, distinct, sweep_blocks, sweep_figure, swept

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rpgt.render.cut_offs import Varied
    from rpgt.studies.simulate import Simulation

_USUAL_MEASURES = ("mtsf", "availability", "profit")
_TIMES_LISTED, _INTERVALS_PLOTTED = 20, 30
_FOLLOWED = 24
"""The values of a sweep's parameter at which a cut-off point is sought."""

T = TypeVar("T")


class Studies:
    """Each method takes what the argument of `report` of its name takes, unchecked."""

    def __init__(self, analysis: Analysis, measures: Iterable[str] | None) -> None:
        self.analysis, self.compiled = analysis, analysis.outline
        self.measures = self.compiled.chosen_measures(measures)
        self.sweeps: list[Swept] = []

    def _run(self, study: Callable[..., T], arguments: object, changed: Mapping[str, float] | None = None) -> T:
        name = study.__name__
        if not isinstance(arguments, Mapping):
            raise RpgtError(f"{name} takes the arguments of rpgt.{name} by name, in a dict, not {quoted(arguments)}")
        known = dict(inspect.signature(study).parameters)
        del known["model"], known["parameters"]
        given = {Names(known, f"argument of {name}").find(key): value for key, value in arguments.items()}
        if missing := [key for key, one in known.items() if one.default is one.empty and key not in given]:
            raise RpgtError(f"{name} needs {listed(missing)} too")
        return study(self.analysis.model, parameters={**self.analysis.parameters, **(changed or {})}, **given)

    def sweep(self, given: object) -> list[Part]:
        is_several = isinstance(given, list | tuple) and given and not all(map(_is_point, given))
        sweeps = given if isinstance(given, list | tuple) and is_several else [given]
        measures = self.measures or [name for name in _USUAL_MEASURES if name in self.compiled.measures]
        self.sweeps = [swept(self._run(rpgt.sweep, {"values": values, "measures": measures})) for values in sweeps]
        parts = [
            part for at, one in enumerate(self.sweeps) for part in shown_sweep(self.analysis, one, _nth("sweep", at))
        ]
        return [Heading("The measures as parameters vary"), *parts]

    def break_even(self, given: object) -> list[Part]:
        searches = given if isinstance(given, list | tuple) else [given]
        parts = [part for at, one in enumerate(searches) for part in self.cut_offs(one, _nth("break-even", at))]
        return [Heading("Break-even"), *parts]

    def cut_offs(self, given: object, name: str, varied: "Varied" = None) -> list[Part]:
        """For each value of `varied` or, by default, of the first sweep's last other parameter."""
        from rpgt.render.cut_offs import break_even_figure, cut_off_blocks

        arguments = {"parameter": given} if isinstance(given, str) else given
        varied = varied or self._followed(arguments)
        cases = [{varied[0]: value} for value in varied[1]] if varied else [{}]
        found = [self._run(rpgt.break_even, arguments, case) for case in cases]
        drawn = _evenly(range(len(found)), MOST_CURVES)
        some = varied and (varied[0], [varied[1][at] for at in drawn])
        first = found[0]
        caption = f"where {first.measure} crosses {first.target:.10g} as {first.parameter} varies"
        caption += f", for each value of {varied[0]}" if varied else ""
        blocks = cut_off_blocks(found, varied)
        return shown(self.analysis, name, caption, blocks, lambda: break_even_figure([found[at] for at in drawn], some))

    def _followed(self, arguments: object) -> "Varied":
        if not self.sweeps or not isinstance(arguments, Mapping):
            return None
        sweep = self.sweeps[0]
        own = Names(sweep.varied, "parameter").get(str(arguments.get("parameter")))
        if not (others := [name for name in sweep.changing if name != own]):
            return None
        is_solved = ~np.isnan([*sweep.measures.values()]).all(0)
        return others[-1], _evenly(distinct(sweep.varied[others[-1]][is_solved]).tolist(), _FOLLOWED)

    def sensitivity(self, measures: str | Iterable[str]) -> list[Part]:
        names = self.compiled.chosen_measures(measures)
        parts = [part for at, name in enumerate(names, 1) for part in self._ranking(name, at)]
        return [Heading("Sensitivity"), *parts] if names else []

    def _ranking(self, measure: str, number: int) -> list[Part]:
        from rpgt.render.rankings import sensitivity_blocks, sensitivity_figure

        frame = self._run(rpgt.sensitivity, {"measure": measure})
        caption, name = f"the sensitivity of {measure} to each parameter", f"sensitivity-{number}"
        return shown(self.analysis, name, caption, sensitivity_blocks(frame), lambda: sensitivity_figure(frame))

    def optimize(self, arguments: object) -> list[Part]:
        from rpgt.render.optima import optimum_blocks, optimum_figure

        best = self._run(rpgt.optimize, arguments)
        parts = shown(self.analysis, "optimum", "the best setting", optimum_blocks(best), lambda: optimum_figure(best))
        return [Heading("Optimum"), *parts]

    def transient(self, given: object) -> list[Part]:
        from rpgt.render.curves import transient_blocks, transient_figure

        arguments = dict(given) if isinstance(given, Mapping) else {"times": given}
        usual = [name for name in _USUAL_MEASURES if name in self.compiled.measures and name not in DURATIONS]
        chosen = [name for name in self.measures if name not in DURATIONS] or usual
        frame = self._run(rpgt.transient, {"measures": ["reliability", *chosen]} | arguments)
        caption = "the measures accumulated over time" if frame.attrs["cumulative"] else "the measures over time"
        # The plot has every time; a hundred rows of them would only fill pages.
        step = max(1, math.ceil((len(frame) - 1) / _TIMES_LISTED))
        blocks = transient_blocks(frame.iloc[sorted({*range(0, len(frame), step), len(frame) - 1})])
        parts = shown(self.analysis, "time", caption, blocks, lambda: transient_figure(frame))
        return [Heading("Behaviour over time"), *parts]

    def simulate(self, given: object) -> list[Part]:
        from rpgt.render.estimates import simulation_blocks

        found = self._run(rpgt.simulate, {} if given is True else given)
        solution = self.analysis.solution
        exact = None if isinstance(solution, RpgtError) or not solution.exact else solution
        blocks, caption = simulation_blocks(found), "the simulation's confidence intervals"
        return [
            Heading("Simulation"),
            *shown(self.analysis, "simulation", caption, blocks, lambda: _intervals(found, exact)),
        ]


def _nth(name: str, at: int) -> str:
    return f"{name}-{at + 1}" if at else name


def _is_point(given: object) -> bool:
    """Whether an item of a list is one point of a sweep, and not a sweep of its own."""
    if isinstance(given, Mapping):
        return all(isinstance(value, str) or not isinstance(value, Iterable) for value in given.values())
    return isinstance(given, str) or not isinstance(given, Iterable)


def _evenly(values: Sequence[T], most: int) -> list[T]:
    return [values[round(at)] for at in np.linspace(0, len(values) - 1, min(len(values), most))]


def shown_sweep(analysis: Analysis, sweep: Swept, name: str, *, with_plot: bool = True) -> list[Part]:
    caption, measures = f"the measures against {_and(sweep.changing)}{sweep.held}", list(sweep.measures)
    blocks, trends = sweep_blocks(sweep), _trends(analysis, sweep)
    if with_plot:
        return shown(analysis, name, caption, blocks, lambda: sweep_figure(sweep, measures), trends)
    lead = paragraph(capital(with_symbols(analysis, caption)), Reference(f"tab:{name}", " are in ", "."), trends)
    return [lead, *parts_of(analysis, name, caption, blocks)]


def _trends(analysis: Analysis, sweep: Swept) -> Text:
    """For each parameter, the measures that rise or fall at every step of it, by more than their errors."""
    sentences = []
    for name in sweep.changing:
        others = [values for other, values in sweep.varied.items() if other != name]
        order = np.lexsort([sweep.varied[name], *others])
        is_step = np.all([np.diff(sweep.varied[name][order]) > 0, *(np.diff(x[order]) == 0 for x in others)], axis=0)
        verbs: dict[str, list[str]] = {"rise": [], "fall": []}
        for measure, values in sweep.measures.items():
            if is_step.any() and np.isfinite(values).all():
                steps = np.diff(values[order])[is_step]
                noise = 2 * sweep.error(measure).max() + 1e-12 * abs(values).max()
                if (steps > noise).all() or (steps < -noise).all():
                    verbs["rise" if steps[0] > 0 else "fall"].append(spoken(measure))
        clauses = [f"{_and(names)} {verb}{'s' * (len(names) == 1)}" for verb, names in verbs.items() if names]
        sentences += [f" As {name} increases, {', and '.join(clauses)}."] * bool(clauses)
    return with_symbols(analysis, "".join(sentences))


def _and(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _intervals(simulation: "Simulation", exact: Mapping[str, float] | None) -> "Figure":
    """Each interval as a departure from the exact value or, where there is none, from the estimate."""
    departures = {}
    for name, found in islice(simulation.items(), _INTERVALS_PLOTTED):
        centre, values = found.mean if exact is None else exact[name], (found.low, found.mean, found.high)
        if centre and math.isfinite(centre + sum(values)):
            departures[name] = [100 * (value - centre) / abs(centre) for value in values]
    if not departures:
        raise RpgtError("no measure has a finite interval")
    with drawing(height=1 + 0.25 * len(departures)) as (figure, (axes,)):
        lows, means, highs = zip(*departures.values(), strict=True)
        rows = range(len(departures))
        axes.axvline(0, color="0.4", linewidth=0.8)
        axes.hlines(rows, lows, highs, color="black")
        axes.plot(means, rows, "o", color="black", markerfacecolor="white")
        axes.set_yticks(rows, [plain(symbol(name)[:30]) for name in departures])
        axes.invert_yaxis()
        axes.set_xlabel(f"departure from the {'estimate' if exact is None else 'exact value'} (%)")
    return figure
