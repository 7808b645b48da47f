"""Records with named, mutable fields that Python and kernels share.

A kernel receives a struct as one pointer, however many arrays it holds. The Python object keeps the arrays
alive, and sees at once what a running kernel writes.
"""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, dataclass_transform, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba.core import imputils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, unbox
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

Units = Annotated[NDArray[np.int32], numba.int32[::1]]
Sequences = Annotated[NDArray[np.int32], numba.int32[:, ::1]]
Ints = Annotated[NDArray[np.int64], numba.int64[::1]]
Words = Annotated[NDArray[np.int64], numba.int64[:, ::1]]
Shorts = Annotated[NDArray[np.int16], numba.int16[:, ::1]]
Floats = Annotated[NDArray[np.float64], numba.float64[::1]]
Matrix = Annotated[NDArray[np.float64], numba.float64[:, ::1]]

_WORD = ir.IntType(64)
_PADDING = 8  # words on either side, so that the structs of two threads share no cache line


def numba_type(annotation: Any) -> Any:
    if hasattr(annotation, "__metadata__"):
        return annotation.__metadata__[0]
    scalars = {int: numba.int64, float: numba.float64, bool: numba.boolean}
    return scalars.get(annotation) or annotation._numba_type_


class StructType(types.Type):
    def __init__(self, owner: type["Struct"]) -> None:
        self.owner = owner
        super().__init__(f"{owner.__module__}.{owner.__qualname__}")


class _Field:
    """A scalar or a struct's address takes one word; an array takes its address and its shape."""

    def __init__(self, name: str, kind: Any, word: int, default: Any) -> None:
        self.name, self.kind, self.word, self.default = name, kind, word, default
        self.words = 1 + getattr(kind, "ndim", 0)
        self._scalar = {numba.float64: float, numba.int64: int, numba.boolean: bool}.get(kind)

    def __get__(self, record: "Struct", _: type) -> Any:
        if self._scalar is None:
            return record._referenced[self.name]
        return self._scalar((record._reals if self._scalar is float else record._words)[self.word])

    def __set__(self, record: "Struct", value: Any) -> None:
        if self._scalar is not None:
            (record._reals if self._scalar is float else record._words)[self.word] = value
        elif (given := numba.typeof(value)) != self.kind:
            raise TypeError(f"{self.name} must be {self.kind}, not {given}")
        else:
            record._referenced[self.name] = value
            words = [value.address] if isinstance(value, Struct) else [value.ctypes.data, *value.shape]
            record._words[self.word : self.word + self.words] = words


def lay_out(kinds: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, _Field]:
    """Place fields of these Numba types one after another."""
    fields, word = {}, 0
    for name, kind in kinds.items():
        fields[name] = _Field(name, kind, word, defaults.get(name))
        word += fields[name].words
    return fields


@dataclass_transform(kw_only_default=True)
class Struct:
    """Subclass it with annotated fields: int, float, bool, the array types above, or another struct."""

    _fields: ClassVar[dict[str, _Field]]
    _numba_type_: ClassVar[StructType]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        kinds = {name: numba_type(hint) for name, hint in hints.items() if not name.startswith("_")}
        cls._fields, cls._numba_type_ = lay_out(kinds, vars(cls)), StructType(cls)
        for name, field in cls._fields.items():
            setattr(cls, name, field)

    def __init__(self, /, **values: Any) -> None:
        self._words = np.zeros(sum(field.words for field in self._fields.values()) + 2 * _PADDING, np.int64)[_PADDING:]
        self._reals = self._words.view(np.float64)
        self._referenced: dict[str, Any] = {}
        self.address: int = self._words.ctypes.data
        for name, field in self._fields.items():
            field.__set__(self, values.pop(name) if field.default is None else values.pop(name, field.default))
        if values:
            raise TypeError(f"{type(self).__name__} has no field {', '.join(values)}")


class StructModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = StructType

    def generic_resolve(self, kind: StructType, name: str) -> Any:
        return kind.owner._fields[name].kind if name in kind.owner._fields else None


def _unbox(kind: StructType, record: Any, api: Any) -> Any:
    address = api.pyapi.object_getattr_string(record, "address")
    pointer = api.builder.inttoptr(api.pyapi.long_as_longlong(address), _WORD.as_pointer())
    api.pyapi.decref(address)
    return NativeValue(pointer)


def _slot(builder: Any, record: Any, word: int, content: Any) -> Any:
    return builder.bitcast(builder.gep(record, [_WORD(word)]), content.as_pointer())


def _get(context: Any, builder: Any, kind: StructType, record: Any, name: str) -> Any:
    field = kind.owner._fields[name]
    if field.kind == numba.boolean:
        return builder.icmp_signed("!=", builder.load(_slot(builder, record, field.word, _WORD)), _WORD(0))
    if not isinstance(field.kind, types.Array):
        return builder.load(_slot(builder, record, field.word, context.get_value_type(field.kind)))
    item = context.get_data_type(field.kind.dtype)
    size = _WORD(context.get_abi_sizeof(item))
    shape = [builder.load(_slot(builder, record, field.word + axis, _WORD)) for axis in range(1, field.words)]
    strides = [size]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(length, strides[0]))
    array = context.make_array(field.kind)(context, builder)
    data = builder.load(_slot(builder, record, field.word, item.as_pointer()))
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()


def _set(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    field = signature.args[0].owner._fields[name]
    if field.kind not in (numba.int64, numba.float64, numba.boolean):
        raise TypeError(f"a kernel can assign scalars only, not {name}")
    value = context.cast(builder, values[1], signature.args[1], field.kind)
    value = builder.zext(value, _WORD) if field.kind == numba.boolean else value
    builder.store(value, _slot(builder, values[0], field.word, value.type))


register_model(StructType)(StructModel)
infer_getattr(_Attributes)
unbox(StructType)(_unbox)
imputils.lower_getattr_generic(StructType)(_get)
imputils.lower_setattr_generic(StructType)(_set)
