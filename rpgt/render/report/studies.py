"""The optional sections: each runs one study, and shows its table and its plot."""

import inspect
import math
import re
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Any

import rpgt
from rpgt.errors import RpgtError
from rpgt.model.compiled import Compiled, Overrides
from rpgt.model.measures import DURATIONS
from rpgt.model.model import Model
from rpgt.model.names import Names, listed, shown
from rpgt.render.figures import drawing, figure_bytes, plain, symbol
from rpgt.render.report.document import Heading, Part, Picture, Text, left_out, parts_of, plain_text
from rpgt.render.symbols import Run, name_runs
from rpgt.render.tables import Block

_USUAL_MEASURES = ("mtsf", "availability", "profit")
_TIMES_LISTED, _INTERVALS_PLOTTED = 20, 30


class Studies:
    """`pictures` is the format of the plots."""

    def __init__(
        self, model: Model, compiled: Compiled, parameters: Overrides, measures: Iterable[str] | None, pictures: str
    ) -> None:
        self.model, self.compiled, self.parameters, self.pictures = model, compiled, parameters, pictures
        self.measures = compiled.chosen_measures(measures)

    def _run(self, study: Callable[..., Any], arguments: Any) -> Any:
        name = study.__name__
        if not isinstance(arguments, Mapping):
            raise RpgtError(f"{name} takes the arguments of rpgt.{name} by name, in a dict, not {shown(arguments)}")
        known = dict(inspect.signature(study).parameters)
        del known["model"], known["parameters"]
        given = {Names(known, f"argument of {name}").find(key): value for key, value in arguments.items()}
        if missing := [key for key, one in known.items() if one.default is one.empty and key not in given]:
            raise RpgtError(f"{name} needs {listed(missing)} too")
        return study(self.model, parameters=self.parameters, **given)

    def _shown(self, blocks: list[Block], caption: str, name: str, plot: Callable[[], Any]) -> list[Part]:
        # On a terminal, a result opens with the model's name; a report has that as its title.
        untitled = [_without(block, self.model.name) for block in blocks]
        try:
            picture: Part = Picture(name, plain_text(caption), figure_bytes(plot(), self.pictures))
        except RpgtError as error:
            picture = left_out("The plot is", error)
        return [*parts_of(untitled, caption, self._with_symbols), picture]

    def _with_symbols(self, text: str) -> Text:
        """With the parameters as the rest of the report writes them. A lone "a" is a word, though."""
        pieces = re.split(r"(\w+)", text)
        is_symbol = {name: name != "a" or text == name for name in self.compiled.parameters}
        return [
            run for piece in pieces if piece for run in (name_runs(piece) if is_symbol.get(piece) else [Run(piece)])
        ]

    def sweep(self, values: Any) -> list[Part]:
        from rpgt.render.sweeps import sweep_blocks, sweep_figure

        measures = self.measures or [name for name in _USUAL_MEASURES if name in self.compiled.measures]
        frame = rpgt.sweep(self.model, values, parameters=self.parameters, measures=measures)
        caption = f"The measures against {listed(map(symbol, frame.attrs['varied']))}"
        shown = self._shown(sweep_blocks(frame), caption, "sweep", lambda: sweep_figure(frame, measures))
        return [Heading("The measures as parameters vary"), *shown]

    def break_even(self, given: Any) -> list[Part]:
        from rpgt.render.cut_offs import break_even_blocks, break_even_figure

        found = [self._run(rpgt.break_even, {"parameter": given} if isinstance(given, str) else given)]
        shown = self._shown(break_even_blocks(found), "Cut-off points", "break-even", lambda: break_even_figure(found))
        return [Heading("Break-even"), *shown]

    def sensitivity(self, measures: Any) -> list[Part]:
        names = self.compiled.chosen_measures(measures)
        parts = [part for at, name in enumerate(names, 1) for part in self._ranking(name, at)]
        return [Heading("Sensitivity"), *parts] if names else []

    def _ranking(self, measure: str, number: int) -> list[Part]:
        from rpgt.render.rankings import sensitivity_blocks, sensitivity_figure

        frame = rpgt.sensitivity(self.model, measure, parameters=self.parameters)
        caption, name = f"Sensitivity of {symbol(measure)}", f"sensitivity-{number}"
        return self._shown(sensitivity_blocks(frame), caption, name, lambda: sensitivity_figure(frame))

    def optimize(self, arguments: Any) -> list[Part]:
        from rpgt.render.optima import optimum_blocks, optimum_figure

        best = self._run(rpgt.optimize, arguments)
        shown = self._shown(optimum_blocks(best), "The best setting", "optimum", lambda: optimum_figure(best))
        return [Heading("Optimum"), *shown]

    def transient(self, given: Any) -> list[Part]:
        from rpgt.render.curves import transient_blocks, transient_figure

        arguments = dict(given) if isinstance(given, Mapping) else {"times": given}
        usual = [name for name in _USUAL_MEASURES if name in self.compiled.measures and name not in DURATIONS]
        chosen = [name for name in self.measures if name not in DURATIONS] or usual
        frame = self._run(rpgt.transient, {"measures": ["reliability", *chosen]} | arguments)
        caption = "The measures accumulated over time" if frame.attrs["cumulative"] else "The measures over time"
        # The plot has every time; a hundred rows of them would only fill pages.
        step = max(1, math.ceil((len(frame) - 1) / _TIMES_LISTED))
        listed_rows = frame.iloc[sorted({*range(0, len(frame), step), len(frame) - 1})]
        blocks = transient_blocks(listed_rows)
        return [Heading("Behaviour over time"), *self._shown(blocks, caption, "time", lambda: transient_figure(frame))]

    def simulate(self, given: Any) -> list[Part]:
        from rpgt.render.estimates import simulation_blocks

        found = self._run(rpgt.simulate, {} if given is True else given)
        try:
            exact = rpgt.solve(self.model, self.parameters)
        except RpgtError:
            exact = None
        blocks, caption = simulation_blocks(found), "The simulation's confidence intervals"
        return [Heading("Simulation"), *self._shown(blocks, caption, "simulation", lambda: _intervals(found, exact))]


def _intervals(simulation: Mapping[str, Any], exact: Mapping[str, float] | None) -> Any:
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


def _without(block: Block, name: str) -> Block:
    if isinstance(block, str):
        return "" if block == name else block.removeprefix(f"{name}\n")
    return block._replace(title="") if block.title == name else block
