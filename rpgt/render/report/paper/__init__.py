"""The style `paper`: a manuscript in the order and the notation of the journals that publish such models."""

from rpgt.render.report.paper.kernel import probabilities, sojourns
from rpgt.render.report.paper.opening import assumptions, diagram, notation, states
from rpgt.render.report.paper.ratios import measures
from rpgt.render.report.paper.results import case, check
from rpgt.render.report.paper.visits import circuits, paths
from rpgt.render.report.records import fits

__all__ = [
    "assumptions",
    "case",
    "check",
    "circuits",
    "diagram",
    "fits",
    "measures",
    "notation",
    "paths",
    "probabilities",
    "sojourns",
    "states",
]
