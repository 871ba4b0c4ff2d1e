"""What numba must know to work on `memory`: the fields of records, and lists' items, lengths and loops."""

import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_jitable,
    register_model,
    type_callable,
)

from rpgt.engines.simulation.plant.memory import FIRST_ITEM, JOURNAL, LENGTH, WORD, Cells, Journal, Undoable, fields_of
from rpgt.model.diagram import Floats, Ints

Function = TypeVar("Function", bound=Callable[..., object])
Untyped = Any
"""numba's contexts, signatures and types, and LLVM's builders and values, none of which has annotations."""

_WORD = ir.IntType(8 * WORD)
_ADDRESS = _WORD.as_pointer()
_PLAIN = {int: types.int64, float: types.float64, bool: types.boolean, np.uint64: types.uint64}
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_ARRAYS: dict[object, Untyped] = {Floats: types.CPointer(types.float64), Ints: types.CPointer(types.int64)}


def routine(function: Function) -> Function:
    """For a function on records, which only compiled code calls. It becomes part of its callers."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def shared_routine(function: Function) -> Function:
    """For a long one that has several callers."""
    return register_jitable(forceinline=False, **_OPTIONS)(function)


class _Record(types.Type):
    def __init__(self, kind: type) -> None:
        self.kind = kind
        super().__init__(kind.__name__)


class _List(types.IterableType):
    def __init__(self, item: Untyped, is_undoable: bool) -> None:
        self.item, self.is_undoable = item, is_undoable
        super().__init__(f"{'cells' if is_undoable else 'items'} of {item}")

    @property
    def iterator_type(self) -> Untyped:
        return _Loop(f"loop over {self}", self.item)


class _Loop(types.SimpleIteratorType):
    """Points to two words: the address of the next item, and that of the end."""


@register_model(_Record)
@register_model(_List)
@register_model(_Loop)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Untyped, kind: Untyped) -> None:
        super().__init__(manager, kind, _ADDRESS)


def _type_of(hint: type) -> Untyped:
    if hint is Cells:
        return _List(types.float64, True)
    if get_origin(hint) is list:
        return _List(_type_of(get_args(hint)[0]), False)
    return _PLAIN.get(hint) or _ARRAYS.get(hint) or _Record(hint)


def _word(builder: Untyped, address: Untyped, offset: int) -> Untyped:
    return builder.gep(address, [_WORD(offset)])


def _load(context: Untyped, builder: Untyped, kind: Untyped, address: Untyped) -> Untyped:
    return context.unpack_value(builder, kind, builder.bitcast(address, context.get_data_type(kind).as_pointer()))


def _store(context: Untyped, builder: Untyped, kind: Untyped, address: Untyped, value: Untyped) -> None:
    context.pack_value(builder, kind, value, builder.bitcast(address, context.get_data_type(kind).as_pointer()))


def _note(builder: Untyped, owner: Untyped, address: Untyped) -> None:
    journal = builder.inttoptr(builder.load(_word(builder, owner, JOURNAL)), _ADDRESS)
    cursor, limit = (_word(builder, journal, fields_of(Journal)[name][0]) for name in ("cursor", "limit"))
    now = builder.load(cursor)
    with builder.if_then(builder.icmp_unsigned("<", now, builder.load(limit))):
        entry = builder.inttoptr(now, _ADDRESS)
        builder.store(builder.ptrtoint(address, _WORD), entry)
        builder.store(builder.load(address), _word(builder, entry, 1))
        builder.store(builder.add(now, _WORD(2 * WORD)), cursor)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Record

    def generic_resolve(self, record: _Record, name: str) -> Untyped:  # type: ignore[override]
        return _type_of(fields_of(record.kind)[name][1])


@lower_getattr_generic(_Record)
def _get_field(context: Untyped, builder: Untyped, record: _Record, address: Untyped, name: str) -> Untyped:
    word, hint = fields_of(record.kind)[name]
    return _load(context, builder, _type_of(hint), _word(builder, address, word))


@lower_setattr_generic(_Record)
def _set_field(context: Untyped, builder: Untyped, signature: Untyped, arguments: Untyped, name: str) -> None:
    (record, given), (address, value) = signature.args, arguments
    word, hint = fields_of(record.kind)[name]
    place = _word(builder, address, word)
    if issubclass(record.kind, Undoable):
        _note(builder, address, place)
    _store(context, builder, _type_of(hint), place, context.cast(builder, value, given, _type_of(hint)))


type_callable(len)(lambda _: lambda items: types.int64 if isinstance(items, _List) else None)
type_callable(operator.getitem)(lambda _: lambda items, at: items.item if isinstance(items, _List) else None)
type_callable(operator.setitem)(lambda _: lambda items, at, item: types.none if isinstance(items, _List) else None)


@lower_builtin(operator.is_, _Record, _Record)
def _is(context: Untyped, builder: Untyped, signature: Untyped, arguments: Untyped) -> Untyped:
    return builder.icmp_unsigned("==", *arguments)


@lower_builtin(len, _List)
def _length(context: Untyped, builder: Untyped, signature: Untyped, arguments: Untyped) -> Untyped:
    return builder.load(_word(builder, arguments[0], LENGTH))


@lower_builtin(operator.getitem, _List, types.Integer)
def _get_item(context: Untyped, builder: Untyped, signature: Untyped, arguments: Untyped) -> Untyped:
    items, at = arguments
    return _load(context, builder, signature.return_type, builder.gep(_word(builder, items, FIRST_ITEM), [at]))


@lower_builtin(operator.setitem, _List, types.Integer, types.Any)
def _set_item(context: Untyped, builder: Untyped, signature: Untyped, arguments: Untyped) -> Untyped:
    (kind, _, given), (items, at, item) = signature.args, arguments
    place = builder.gep(_word(builder, items, FIRST_ITEM), [at])
    if kind.is_undoable:
        _note(builder, items, place)
    _store(context, builder, kind.item, place, context.cast(builder, item, given, kind.item))
    return context.get_dummy_value()


@lower_builtin("getiter", _List)
def _begin_loop(context: Untyped, builder: Untyped, signature: Untyped, arguments: Untyped) -> Untyped:
    loop, first = cgutils.alloca_once(builder, _WORD, size=2), _word(builder, arguments[0], FIRST_ITEM)
    end = builder.gep(first, [_length(context, builder, signature, arguments)])
    builder.store(builder.ptrtoint(first, _WORD), loop)
    builder.store(builder.ptrtoint(end, _WORD), _word(builder, loop, 1))
    return loop


@lower_builtin("iternext", _Loop)
@imputils.iternext_impl(imputils.RefType.UNTRACKED)
def _next_item(context: Untyped, builder: Untyped, signature: Untyped, arguments: Untyped, result: Untyped) -> None:
    (loop,) = arguments
    now = builder.load(loop)
    goes_on = builder.icmp_unsigned("<", now, builder.load(_word(builder, loop, 1)))
    result.set_valid(goes_on)
    with builder.if_then(goes_on):
        result.yield_(_load(context, builder, signature.args[0].yield_type, builder.inttoptr(now, _ADDRESS)))
        builder.store(builder.add(now, _WORD(WORD)), loop)


def pointer_to(hint: type) -> Untyped:
    """A compiled function from an address to what lies there."""

    @intrinsic
    def at(_: Untyped, address: Untyped) -> Untyped:
        def build(context: Untyped, builder: Untyped, signature: Untyped, arguments: Untyped) -> Untyped:
            return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

        return _type_of(hint)(types.int64), build

    return at


_words_at = pointer_to(cast(type, Ints))


@routine
def rewind(journal: Journal, mark: int) -> None:
    """Undo all changes since the cursor stood at `mark`."""
    for place in range(journal.cursor - 2 * WORD, mark - 1, -2 * WORD):
        entry = _words_at(place)
        _words_at(entry[0])[0] = entry[1]
    journal.cursor = mark
