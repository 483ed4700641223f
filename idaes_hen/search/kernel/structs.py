"""C structs and tables that Python and numba share.

A NumPy array costs compiled code seven words and a reference count at every call, and a record
has a fixed size. A struct is one pointer, and its tables are as long as the case needs.
Set NUMBA_BOUNDSCHECK=1 to have every index checked.
"""

from __future__ import annotations

import ctypes
import functools
import operator
import typing
from collections.abc import Hashable, Sequence
from types import GenericAlias
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from numba import config, extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numpy.typing import NDArray

Item = TypeVar("Item")

_C_TYPES = {bool: ctypes.c_bool, int: ctypes.c_int64, float: ctypes.c_double}
_NUMBA_TYPES = {bool: types.boolean, int: types.int64, float: types.float64}


class Struct(ctypes.Structure):
    """Subclasses annotate their fields and are decorated with `struct`."""

    @property
    def address(self) -> int:
        return ctypes.addressof(self)


if TYPE_CHECKING:

    class Table(Generic[Item]):
        def __init__(self, address: int, length: int) -> None: ...
        def __getitem__(self, index: int) -> Item: ...
        def __setitem__(self, index: int, item: Item) -> None: ...
        def __len__(self) -> int: ...

else:

    class Table(ctypes.Structure):
        """Numbers or structs in a row. `Annotated[Table[X], n]` holds n of them in place."""

        _fields_ = (("address", ctypes.c_int64), ("length", ctypes.c_int64))
        __class_getitem__ = classmethod(GenericAlias)


def _c_type(hint: Any) -> Any:
    if typing.get_origin(hint) is typing.Annotated:
        table, length = typing.get_args(hint)
        return _c_type(typing.get_args(table)[0]) * length
    return _C_TYPES.get(hint, typing.get_origin(hint) or hint)


def struct(cls: type[Item]) -> type[Item]:
    """Lay out a `Struct` from its annotations."""
    layout: Any = cls
    layout.hints = typing.get_type_hints(cls, include_extras=True)
    layout._fields_ = [(name, _c_type(hint)) for name, hint in layout.hints.items()]
    return cls


@functools.cache
def dtype(item: Hashable) -> np.dtype[Any]:
    return np.dtype(_c_type(item))


class Memory:
    """Owns what tables point to, and shows it to Python as NumPy arrays."""

    def __init__(self) -> None:
        self._arrays: dict[int, NDArray[Any]] = {}

    def share(self, array: NDArray[Any]) -> Table[Any]:
        self._arrays[array.ctypes.data] = array
        return Table(array.ctypes.data, len(array))

    def zeros(self, item: type[Item], length: int) -> Table[Item]:
        """The system hands over a page only when it is written to, so spare room is free."""
        return self.share(np.zeros(length, dtype(_c_type(item))))

    def table(self, structs: Sequence[Any]) -> Table[Any]:
        layout = dtype(_c_type(type(structs[0])))
        return self.share(np.frombuffer(bytearray().join(map(bytes, structs)), layout))

    def view(self, table: Any) -> NDArray[Any]:
        return self._arrays[table.address]


class _StructType(types.Type):
    """Compiled code holds a struct by reference."""

    def __init__(self, cls: Any) -> None:
        self.cls = cls
        super().__init__(cls.__name__)


class _TableType(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Table_{item.__name__}")


def _numba_type(hint: Any) -> Any:
    if typing.get_origin(hint) is typing.Annotated:
        hint = typing.get_args(hint)[0]
    if typing.get_origin(hint) is Table:
        return _TableType(typing.get_args(hint)[0])
    return _NUMBA_TYPES.get(hint) or _StructType(hint)


extending.register_model(_StructType)(extending.models.OpaqueModel)


@extending.register_model(_TableType)
class _TableModel(extending.models.StructModel):
    def __init__(self, manager: Any, table: Any) -> None:
        super().__init__(manager, table, [("address", types.voidptr), ("length", types.int64)])


@extending.typeof_impl.register(Struct)
def _type_of(value: Struct, _: Any) -> Any:
    return _StructType(type(value))


@extending.unbox(_StructType)
def _unbox(_: Any, value: Any, boxing: Any) -> Any:
    address = boxing.pyapi.object_getattr_string(value, "address")
    pointer = boxing.pyapi.long_as_voidptr(address)
    boxing.pyapi.decref(address)
    return extending.NativeValue(pointer)


def _pointer(context: Any, builder: Any, hint: Any, address: Any) -> Any:
    return builder.bitcast(address, context.get_data_type(_numba_type(hint)).as_pointer())


def _read(context: Any, builder: Any, hint: Any, address: Any) -> Any:
    kind = _numba_type(hint)
    if isinstance(kind, _StructType):
        return address
    if typing.get_origin(hint) is typing.Annotated:
        length = context.get_constant(types.int64, typing.get_args(hint)[1])
        return cgutils.make_anonymous_struct(builder, [address, length])
    return context.unpack_value(builder, kind, _pointer(context, builder, hint, address))


def _write(context: Any, builder: Any, hint: Any, address: Any, value: Any, given: Any) -> None:
    kind = _numba_type(hint)
    value = context.cast(builder, value, given, kind)
    if isinstance(kind, _StructType):
        size = context.get_constant(types.int64, ctypes.sizeof(hint))
        cgutils.raw_memmove(builder, address, value, size, 1, align=8)
    else:
        context.pack_value(builder, kind, value, _pointer(context, builder, hint, address))


def _field(context: Any, builder: Any, owner: Any, address: Any, name: str) -> Any:
    offset = context.get_constant(types.int64, getattr(owner.cls, name).offset)
    return builder.gep(address, [offset], inbounds=True)


def entry_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    # Loops over tables are short. Unrolling them would only slow the compiler, and the code.
    builder.function.attributes.add("optsize")
    table = arguments[0]
    index = context.cast(builder, arguments[1], signature.args[1], types.int64)
    if config.BOUNDSCHECK:
        with builder.if_then(builder.icmp_unsigned(">=", index, builder.extract_value(table, 1))):
            context.call_conv.return_user_exc(builder, IndexError, (builder.function.name,))
    size = context.get_constant(types.int64, ctypes.sizeof(_c_type(signature.args[0].item)))
    return builder.gep(builder.extract_value(table, 0), [builder.mul(index, size)], inbounds=True)


@extending.infer_getattr
class _Fields(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, owner: Any, name: str) -> Any:
        return _numba_type(owner.cls.hints[name]) if name in owner.cls.hints else None


@extending.lower_getattr_generic(_StructType)
def _get_field(context: Any, builder: Any, owner: Any, address: Any, name: str) -> Any:
    field = _field(context, builder, owner, address, name)
    return _read(context, builder, owner.cls.hints[name], field)


@extending.lower_setattr_generic(_StructType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    owner, given = signature.args
    field = _field(context, builder, owner, arguments[0], name)
    _write(context, builder, owner.cls.hints[name], field, arguments[1], given)


@extending.type_callable(operator.getitem)
def _type_get_entry(_: Any) -> Any:
    return lambda table, index: _numba_type(table.item) if isinstance(table, _TableType) else None


@extending.lower_builtin(operator.getitem, _TableType, types.Integer)
def _get_entry(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    entry = entry_address(context, builder, signature, arguments)
    return _read(context, builder, signature.args[0].item, entry)


@extending.type_callable(operator.setitem)
def _type_set_entry(_: Any) -> Any:
    return lambda table, index, value: types.none if isinstance(table, _TableType) else None


@extending.lower_builtin(operator.setitem, _TableType, types.Integer, types.Any)
def _set_entry(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    entry = entry_address(context, builder, signature, arguments)
    _write(context, builder, signature.args[0].item, entry, arguments[2], signature.args[2])
    return context.get_dummy_value()


@extending.type_callable(len)
def _type_length(_: Any) -> Any:
    return lambda table: types.int64 if isinstance(table, _TableType) else None


@extending.lower_builtin(len, _TableType)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


def tail(table: Table[Item], start: int) -> Table[Item]:
    """The entries from `start` on, in the same memory; for compiled code only."""
    raise TypeError("Only compiled code can index a table.")


@extending.type_callable(tail)
def _type_tail(_: Any) -> Any:
    return lambda table, start: table


@extending.lower_builtin(tail, _TableType, types.Integer)
def _tail(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    left = builder.sub(builder.extract_value(arguments[0], 1), arguments[1])
    entry = entry_address(context, builder, signature, arguments)
    return cgutils.make_anonymous_struct(builder, [entry, left])
