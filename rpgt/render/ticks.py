"""Tick labels for print: powers of ten as a book sets them, and never two that touch."""

from itertools import pairwise

from matplotlib.axis import Axis, YAxis
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, LogFormatterSciNotation, LogLocator, NullFormatter, ScalarFormatter

from rpgt.render.symbols import number_runs, plain

_CLEARANCE = 0.6
"""Between two labels of an x axis, in heights of a label."""


def _power(text: str) -> str:
    """In Unicode, since matplotlib's own mathematics takes longer to set than all the rest of a plot."""
    return plain(number_runs(text))


class _Plain(ScalarFormatter):
    def get_offset(self) -> str:
        offset = super().get_offset().replace("−", "-")
        return offset and f"×{_power(offset)}"


class _Logarithmic(LogFormatterSciNotation):
    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        mantissa, _, exponent = f"{x:.6e}".partition("e")
        low, high = sorted(self.axis.get_view_interval()) if self.axis else (0, 0)
        return _power(f"{x:g}" if low > 2e-4 and high < 5e4 else f"{float(mantissa):g}e{exponent}")


def set_ticks(figure: Figure) -> None:
    """Lay the figure out for good, with fewer ticks wherever their labels would touch."""
    every = [axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]
    for axis in every:
        if type(axis.get_major_formatter()) is ScalarFormatter:
            axis.set_major_formatter(_Plain())
        elif type(axis.get_major_formatter()) is LogFormatterSciNotation:
            axis.set_major_formatter(_Logarithmic())
            axis.set_minor_formatter(_Logarithmic(labelOnlyBase=False))
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        if [axis for axis in every if _thinned(axis) | _wrapped(axis)]:
            engine.execute(figure)
        figure.set_layout_engine(None)


def _collide(axis: Axis) -> bool:
    """Whether any two of the labels in view are too close."""
    low, high = sorted(axis.get_view_interval())
    along, slack = int(isinstance(axis, YAxis)), 1e-9 * (high - low)
    labels = [one for one in axis.get_ticklabels(which="both") if one.get_text()]
    boxes = [one.get_window_extent() for one in labels if low - slack <= one.get_position()[along] <= high + slack]
    spans = sorted((box.min[along], box.max[along], 0 if along else _CLEARANCE * box.height) for box in boxes)
    return any(start < end + clearance for (_, end, clearance), (start, _, _) in pairwise(spans))


def _wrapped(axis: Axis) -> bool:
    """A label that is longer than its panel is high has its unit on a line of its own."""
    text = axis.get_label_text()
    if isinstance(axis, YAxis) and " (" in text and axis.label.get_window_extent().height > axis.axes.bbox.height:
        axis.set_label_text(text.replace(" (", "\n(", 1))
    return text != axis.get_label_text()


def _thinned(axis: Axis) -> bool:
    if not _collide(axis):
        return False
    locator = axis.get_major_locator()
    for count in (6, 5, 4, 3, 2):
        if isinstance(locator, AutoLocator):
            locator.set_params(nbins=count)
        elif not isinstance(locator, LogLocator):
            axis.set_tick_params(labelrotation=0 if isinstance(axis, YAxis) else 60, labelsize=7)
            break
        elif count == 6 and any(one.get_text() for one in axis.get_ticklabels(minor=True)):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(_Logarithmic(minor_thresholds=(9, 9)))
            axis.set_minor_formatter(NullFormatter())
        else:
            axis.set_major_locator(LogLocator(numticks=count))
        if not _collide(axis):
            break
    return True
