"""Compiled closures: a callback and its own data, which any kernel calls by two addresses.

So an integrator is compiled once and serves every integrand, and each part of an integrand has a
file and a type of data of its own. A callback takes a reference to its data, a reference to what
the caller shares, and the number of points to work on.
"""

import ctypes
import zlib
from collections.abc import Callable
from functools import cache, cached_property
from types import FunctionType
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

from engine.kernels.jit import kernel, non_allocating

Data = TypeVar("Data")
_WORDS = 384  # of room for a callback's data; an array takes seven to eleven


class Ref(Generic[Data]):
    """Where some data lies. `read` fetches it."""


class Stage(NamedTuple):
    """A callback with its data: the addresses of both."""

    code: int
    data: int
    kept: object  # what `data` points to lives as long as this does

    def run(self, shared: int = 0) -> None:
        """Call it from Python. Other threads run meanwhile."""
        _foreign(self.code)(self.data, shared, 0)


_foreign = cache(ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 3))


class _Reference(types.Type):
    """Numba's type of a `Ref`."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"Ref({target})")


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, ir.IntType(64))


def _layout(kind: Any) -> Any:
    """The type that a callback sees. Read-only arrays look like others, and share its code."""
    if isinstance(kind, types.Array):
        if kind.layout != "C":
            raise TypeError("a callback's arrays must be C-contiguous")
        return kind.copy(readonly=False)
    if isinstance(kind, types.BaseNamedTuple):
        return types.BaseTuple.from_types([_layout(one) for one in kind], kind.instance_class)
    return kind


def _borrowed(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The value with arrays that own nothing, so that whoever reads them releases nothing."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo, array.parent = array.meminfo.type(None), array.parent.type(None)
        return array._getvalue()
    for k, one in enumerate(kind if isinstance(kind, types.BaseTuple) else ()):
        part = _borrowed(context, builder, one, builder.extract_value(value, k))
        value = builder.insert_value(value, part, k)
    return value


@intrinsic
def _read(typing_context: Any, reference: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = context.get_value_type(reference.target).as_pointer()
        return builder.load(builder.inttoptr(values[0], pointer))

    return reference.target(reference), generate


@intrinsic
def _refer(typing_context: Any, data: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lent = _borrowed(context, builder, data, values[0])
        return builder.ptrtoint(cgutils.alloca_once_value(builder, lent), ir.IntType(64))

    return types.int64(data), generate


@intrinsic
def _write(typing_context: Any, data: Any, room: Any) -> Any:
    """Store the data, and give its address and a number that stands for its type."""
    result = types.UniTuple(types.int64, 2)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        assert context.get_abi_sizeof(values[0].type) <= 8 * _WORDS
        place = context.make_array(room)(context, builder, values[1]).data
        pointer = builder.bitcast(place, values[0].type.as_pointer())
        builder.store(_borrowed(context, builder, data, values[0]), pointer)
        tag = ir.IntType(64)(zlib.crc32(str(_layout(data)).encode()))
        return context.make_tuple(builder, result, [builder.ptrtoint(place, tag.type), tag])

    return result(data, room), generate


@intrinsic
def _call(typing_context: Any, code: Any, data: Any, shared: Any, width: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(context.get_value_type(types.none), [ir.IntType(64)] * 3)
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return types.none(*[types.int64] * 4), generate


@intrinsic
def _rows(typing_context: Any, matrix: Any, start: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view = context.make_array(matrix)(context, builder, values[0])
        columns = builder.extract_value(view.shape, 1)
        view.data = builder.gep(view.data, [builder.mul(values[1], columns)])
        view.nitems = builder.mul(values[2], columns)
        view.shape = builder.insert_value(view.shape, values[2], 0)
        assert not context.enable_nrt, "for non-allocating kernels only"
        return view._getvalue()

    return matrix(matrix, types.int64, types.int64), generate


@intrinsic
def _keep(typing_context: Any, data: Any) -> Any:
    return types.none(data), lambda context, *_: context.get_dummy_value()


if TYPE_CHECKING:

    def read(reference: Ref[Data]) -> Data: ...
else:
    read = _read

# An address of the data, good until the calling kernel comes here again or drops the data's arrays.
refer = cast(Callable[[Any], int], _refer)
# keep(data) holds on to its arrays up to here.
keep = cast(Callable[[Any], None], _keep)
# call(code, data, shared, width), with the first two from a `Stage` and the third from `refer`.
call = cast(Callable[[int, int, int, int], None], _call)
# rows(matrix, start, count) is matrix[start : start + count], without the cost of any checks.
rows = cast(Callable[[Any, int, int], Any], _rows)


def _pack(data: Any, room: Any) -> Any:
    return _write(data, room)


@cache
def _packer(function: Callable[..., None], role: str) -> Any:
    """A copy of `_pack` for one callback, so that it is cached beside the types that it names."""
    pack = FunctionType(_pack.__code__, globals())
    pack.__module__ = function.__module__
    pack.__qualname__ = f"{pack.__module__.replace('.', '_')}_{function.__name__}_{role}"
    return non_allocating(pack)


class Callback:
    """A function that kernels reach by address."""

    def __init__(self, function: Callable[..., None], shared: Any, allocates: bool) -> None:
        self.function, self.shared, self.allocates = function, shared, allocates
        self.codes: dict[int, int] = {}
        self.compiled: list[Any] = []

    @cached_property
    def pack(self) -> Any:
        return _packer(self.function, "own")

    def code(self, data: Any) -> int:
        """The address of the code that takes data of this type."""
        compiled: Any = (kernel if self.allocates else non_allocating)(self.function)
        compiled.targetoptions.update(no_cfunc_wrapper=False, no_cpython_wrapper=True)
        own, shared = (_Reference(_layout(numba.typeof(x))) for x in (data, self.shared))
        signature = own, shared, types.int64
        compiled.compile(signature)
        self.compiled.append(compiled)
        return int(types.CompileResultWAP(compiled.overloads[signature]).address)

    def bind(self, data: Any, *kept: object) -> Stage:
        """`kept` are the stages whose addresses the data holds."""
        room = np.empty(_WORDS, np.int64)
        address, tag = self.pack(data, room)
        if tag not in self.codes:
            self.codes[tag] = self.code(data)
        return Stage(self.codes[tag], address, (room, data, kept))

    def share(self, data: Any) -> Stage:
        """For Python to share data of the example's type, by the `data` of what it gets."""
        room = np.empty(_WORDS, np.int64)
        return Stage(0, _packer(self.function, "shared")(data, room)[0], (room, data))


def callback_on(shared: Any, allocates: bool = False) -> Callable[[Callable[..., None]], Callback]:
    """The decorator of callbacks whose callers share something of this example's type."""
    return lambda function: Callback(function, shared, allocates)
