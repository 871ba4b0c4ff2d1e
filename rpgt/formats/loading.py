"""One bar of progress for the whole of a long load, whatever stages its format goes through."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from rpgt.files import without_collecting_cycles
from rpgt.progress import progress

_Item = TypeVar("_Item")
_SHARE = 0.4
"""Of what is left of the bar, each stage fills this much."""
_STEP = 4096


@dataclass
class _Bar:
    report: Callable[[float], None]
    done: float = 0


_bar: ContextVar[_Bar | None] = ContextVar("bar", default=None)


@contextmanager
def loading(what: str = "the model") -> Iterator[None]:
    if _bar.get():  # a model may name a file of records
        yield
        return
    with without_collecting_cycles(), progress(f"reading {what}", may_stall=True) as report:
        token = _bar.set(_Bar(report))
        try:
            yield
        finally:
            _bar.reset(token)


def stage() -> Callable[[float], None]:
    """Begin a stage, and give a function to call with the fraction of it that is done."""
    bar = _bar.get() or _Bar(lambda done: None)
    start = bar.done

    def report(done: float) -> None:
        bar.done = start + (1 - start) * _SHARE * done
        bar.report(bar.done)

    return report


def counted(items: Collection[_Item]) -> Iterator[_Item]:
    """A stage that goes through the items."""
    report = stage()
    for count, item in enumerate(items, 1):
        if not count % _STEP:
            report(count / len(items))
        yield item
