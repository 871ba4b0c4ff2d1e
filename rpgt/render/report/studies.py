"""The optional sections: each runs one study, and shows its table and its plot."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import rpgt
from rpgt.errors import RpgtError
from rpgt.model.compiled import Compiled, Overrides
from rpgt.model.model import Model, words
from rpgt.model.names import Names, listed, shown
from rpgt.render.figures import figure_bytes, symbol
from rpgt.render.report.document import Heading, Part, Picture, left_out, paragraph, parts_of, plain_text
from rpgt.render.tables import Block

_USUAL_MEASURES = ("mtsf", "availability", "profit")


class Studies:
    """`pictures` is the format of the plots."""

    def __init__(
        self, model: Model, compiled: Compiled, parameters: Overrides, measures: Iterable[str] | None, pictures: str
    ) -> None:
        self.model, self.compiled, self.parameters, self.pictures = model, compiled, parameters, pictures
        self.measures = [compiled.measure(name) for name in words(measures)]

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
        return [*parts_of(untitled, caption), picture]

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
        names = [self.compiled.measure(name) for name in words(measures)]
        meaning = paragraph(
            "An elasticity is the change in the measure, in per cent, for one per cent more of a parameter."
        )
        parts = [part for at, name in enumerate(names, 1) for part in self._ranking(name, at)]
        return [Heading("Sensitivity"), meaning, *parts] if names else []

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
        return []

    def simulate(self, given: Any) -> list[Part]:
        return []


def _without(block: Block, name: str) -> Block:
    if isinstance(block, str):
        return "" if block == name else block.removeprefix(f"{name}\n")
    return block._replace(title="") if block.title == name else block
