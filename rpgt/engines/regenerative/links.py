"""Keeping what depends only on which states lead to which, since a model is mostly solved with many values."""

from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Protocol, TypeVar, cast

import numpy as np

from rpgt.model.diagram import Ints

_KEPT_MOVES, _KEPT_CHAINS = 30_000, 16

Known = dict[Hashable, object]
Function = TypeVar("Function", bound=Callable[..., object])


class Linked(Protocol):
    known: Known | None


def known_of(size: int, source: Ints, target: Ints) -> Known | None:
    """What all chains with these links share. Only the latest few are kept, and none that is large."""
    is_kept = size + len(source) <= _KEPT_MOVES
    return _known(size, len(source), source.tobytes(), target.tobytes()) if is_kept else None


@lru_cache(_KEPT_CHAINS)
def _known(size: int, moves: int, source: bytes, target: bytes) -> Known:
    return {}


def by_links(function: Function) -> Function:
    """For a function of a chain that reads none of its p. The result is shared, so no array in it may be changed."""

    @wraps(function)
    def kept(chain: Linked, *arguments: object) -> object:
        if (known := chain.known) is None:
            return function(chain, *arguments)
        key: tuple[Hashable, ...] = (function,)
        for argument in arguments:
            key += (argument.tobytes() if type(argument) is np.ndarray else argument,)
        return known[key] if key in known else known.setdefault(key, function(chain, *arguments))

    return cast(Function, kept)
