"""The style `summary`: the answer on one page for someone who runs the plant, and then what it rests on."""

from rpgt.render.report.summary.headline import answer, fits
from rpgt.render.report.summary.inputs import assumptions, input
from rpgt.render.report.summary.losses import downtime, improvements

__all__ = ["answer", "assumptions", "downtime", "fits", "improvements", "input"]
