"""Reliability of repairable systems by the Regenerative Point Graphical Technique.

The names below are the whole public interface; the subpackages are private.

>>> import rpgt
>>> round(rpgt.solve(rpgt.example("hybrid_boiler"))["availability"], 6)
0.664948
"""

from importlib import import_module
from typing import TYPE_CHECKING

from rpgt.display import renderers as _renderers

__version__ = "0.1.0"

if TYPE_CHECKING:
    from rpgt.engines.regenerative.explain import circuits as circuits
    from rpgt.engines.solve import solve as solve
    from rpgt.errors import ModelError as ModelError
    from rpgt.errors import RpgtError as RpgtError
    from rpgt.errors import RpgtWarning as RpgtWarning
    from rpgt.formats.data import from_dict as from_dict
    from rpgt.formats.data import from_pandas as from_pandas
    from rpgt.formats.generator import from_generator as from_generator
    from rpgt.formats.generator import to_generator as to_generator
    from rpgt.formats.io import example as example
    from rpgt.formats.io import load as load
    from rpgt.formats.io import save as save
    from rpgt.formats.networks import from_networkx as from_networkx
    from rpgt.model.model import Model as Model
    from rpgt.render.diagrams.draw import draw as draw
    from rpgt.render.report import report as report
    from rpgt.studies.break_even import break_even as break_even
    from rpgt.studies.compare import compare as compare
    from rpgt.studies.downtime import downtime as downtime
    from rpgt.studies.fit import fit as fit
    from rpgt.studies.optimize import optimize as optimize
    from rpgt.studies.outages import outages as outages
    from rpgt.studies.sensitivity import sensitivity as sensitivity
    from rpgt.studies.simulate import simulate as simulate
    from rpgt.studies.sweep import sweep as sweep
    from rpgt.studies.transient import transient as transient
    from rpgt.studies.uncertainty import uncertainty as uncertainty
    from rpgt.studies.versus import versus as versus
    from rpgt.symbolic.audit import audit as audit
    from rpgt.symbolic.formulas import formulas as formulas

# Each is imported on first use, so that solving a small model does not wait for SymPy, pandas or numba.
_HOMES = {
    "Model": "model.model",
    "ModelError": "errors",
    "RpgtError": "errors",
    "RpgtWarning": "errors",
    "audit": "symbolic.audit",
    "break_even": "studies.break_even",
    "circuits": "engines.regenerative.explain",
    "compare": "studies.compare",
    "downtime": "studies.downtime",
    "draw": "render.diagrams.draw",
    "example": "formats.io",
    "fit": "studies.fit",
    "formulas": "symbolic.formulas",
    "from_dict": "formats.data",
    "from_generator": "formats.generator",
    "from_networkx": "formats.networks",
    "from_pandas": "formats.data",
    "load": "formats.io",
    "optimize": "studies.optimize",
    "outages": "studies.outages",
    "report": "render.report",
    "save": "formats.io",
    "sensitivity": "studies.sensitivity",
    "simulate": "studies.simulate",
    "solve": "engines.solve",
    "sweep": "studies.sweep",
    "to_generator": "formats.generator",
    "transient": "studies.transient",
    "uncertainty": "studies.uncertainty",
    "versus": "studies.versus",
}
__all__ = list(_HOMES)

_renderers["html"] = lambda result: import_module("rpgt.render.notebook").html_of(result)
_renderers["svg"] = lambda model: import_module("rpgt.render.notebook").model_svg(model)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'rpgt' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"rpgt.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
