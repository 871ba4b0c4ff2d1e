"""A model's last check, so that one that has not changed is not read again.

A user may edit a model's graph and dictionaries in place, unknown to the model. So all that it holds is compared.
"""

import marshal
from typing import NamedTuple
from weakref import WeakKeyDictionary

from rpgt.model.compiled import Compiled
from rpgt.model.diagram import Diagram
from rpgt.model.model import Model, unseen_graphs
from rpgt.model.scope import Overrides, given_values

_FOR_MESSAGES = dict.fromkeys(("_places", "_warned"))


class Snapshot(NamedTuple):
    """Equal for two moments only if the model is the same at both."""

    fixed: object
    """Its arrays or its graph, where those cannot have been changed in place."""
    rest: bytes


class Check(NamedTuple):
    """One that found no fault."""

    model: Snapshot
    overrides: bytes | None
    compiled: Compiled


last_checks: WeakKeyDictionary[Model, Check] = WeakKeyDictionary()


def snapshot(model: Model) -> Snapshot | None:
    """None for a plant of units, and for a model that holds other objects, such as SciPy's laws."""
    if model._plant:
        return None
    content = model._content
    if isinstance(content, Diagram) or content in unseen_graphs:
        fixed, graph = content, None
    else:
        fixed, graph = None, (list(content.nodes(data=True)), list(content.adjacency()))
    rest = _as_bytes(vars(model) | _FOR_MESSAGES | {"_content": graph})
    return None if rest is None else Snapshot(fixed, rest)


def snapshot_of_values(overrides: Overrides) -> bytes | None:
    return b"none" if overrides is None else _as_bytes(given_values(overrides))


def _as_bytes(plain: object) -> bytes | None:
    """Unlike ==, this tells True from 1 and one order from another. Version 2 ignores which objects are shared."""
    try:
        return marshal.dumps(plain, 2)  # type: ignore[arg-type]
    except ValueError:
        return None
