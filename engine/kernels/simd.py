"""Vectors of eight numbers as a numba type, so that kernels vectorise by construction.

A function marked `traced` runs once, at compile time, on objects whose operators emit LLVM
instructions. Kernels call it like any other function, and it is always inlined. LLVM maps the
vectors onto whatever registers the processor has.
"""

import inspect
import operator
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self, get_type_hints

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import models, register_model

from engine.kernels.jit import Function

LANES = 8


class Vector:
    """An LLVM value with `LANES` entries, while a traced function runs."""

    element: ClassVar[Any]

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    @classmethod
    def llvm(cls) -> Any:
        return ir.VectorType(cls.element, LANES)

    @classmethod
    def filled(cls, builder: Any, scalar: Any) -> Self:
        empty, index = ir.Constant(cls.llvm(), ir.Undefined), ir.IntType(32)
        first = builder.insert_element(empty, scalar, index(0))
        zeros = ir.Constant(ir.VectorType(index, LANES), None)
        return cls(builder, builder.shuffle_vector(first, empty, zeros))

    def operand(self, other: Any) -> Any:
        if isinstance(other, Vector):
            return other.value
        return ir.Constant(self.llvm(), [self.element(other)] * LANES)

    def emit(self, name: str, left: Any, right: Any, **options: Any) -> Self:
        instruction = getattr(self.builder, name)
        result = instruction(self.operand(left), self.operand(right), **options)
        return type(self)(self.builder, result)


class Mask(Vector):
    """Truth values, as comparisons give them and `where` takes them."""

    element = ir.IntType(1)

    def __and__(self, other: "Mask") -> "Mask":
        return self.emit("and_", self, other)

    def __or__(self, other: "Mask") -> "Mask":
        return self.emit("or_", self, other)

    def __invert__(self) -> "Mask":
        return self.emit("xor", self, 1)


class Words(Vector):
    """Unsigned 64-bit integers. They exist only inside traced functions."""

    element = ir.IntType(64)

    def __add__(self, other: "Words | int") -> "Words":
        return self.emit("add", self, other)

    def __and__(self, other: "Words | int") -> "Words":
        return self.emit("and_", self, other)

    def __or__(self, other: "Words | int") -> "Words":
        return self.emit("or_", self, other)

    def __xor__(self, other: "Words | int") -> "Words":
        return self.emit("xor", self, other)

    def __lshift__(self, count: int) -> "Words":
        return self.emit("shl", self, count)

    def __rshift__(self, count: int) -> "Words":
        return self.emit("lshr", self, count)

    def as_reals(self) -> "Reals":
        return Reals(self.builder, self.builder.bitcast(self.value, Reals.llvm()))


def _arithmetic(name: str, reflected: bool = False) -> Callable[["Reals", "Operand"], "Reals"]:
    # Fusing a product into a sum is the only liberty taken: NaN and infinity behave as usual.
    def method(self: "Reals", other: "Operand") -> "Reals":
        left, right = (other, self) if reflected else (self, other)
        return self.emit(name, left, right, flags=["contract"])

    return method


def _comparison(symbol: str) -> Callable[["Reals", "Operand"], Mask]:
    def method(self: "Reals", other: "Operand") -> Mask:
        result = self.builder.fcmp_ordered(symbol, self.value, self.operand(other))
        return Mask(self.builder, result)

    return method


class Reals(Vector):
    """Doubles. A kernel's vector holds one quantity at eight points."""

    element = ir.DoubleType()

    __add__, __radd__ = _arithmetic("fadd"), _arithmetic("fadd", reflected=True)
    __sub__, __rsub__ = _arithmetic("fsub"), _arithmetic("fsub", reflected=True)
    __mul__, __rmul__ = _arithmetic("fmul"), _arithmetic("fmul", reflected=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv"), _arithmetic("fdiv", reflected=True)
    __lt__, __le__ = _comparison("<"), _comparison("<=")
    __gt__, __ge__ = _comparison(">"), _comparison(">=")

    def __neg__(self) -> "Reals":
        return Reals(self.builder, self.builder.fneg(self.value))

    def __abs__(self) -> "Reals":
        return (self.as_words() & (2**63 - 1)).as_reals()

    def as_words(self) -> Words:
        return Words(self.builder, self.builder.bitcast(self.value, Words.llvm()))


Operand = Reals | float


class _Matrix:
    """A C-ordered matrix inside a traced function: `matrix[row, column]` is eight entries."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        self.context, self.builder, self.kind = context, builder, kind
        self.array = context.make_array(kind)(context, builder, value)
        self.vector = Reals if kind.dtype == types.float64 else Words

    def _pointer(self, position: tuple[Any, Any]) -> Any:
        indices = [ir.IntType(64)(i) if isinstance(i, int) else i for i in position]
        first = cgutils.get_item_pointer(self.context, self.builder, self.kind, self.array, indices)
        return self.builder.bitcast(first, self.vector.llvm().as_pointer())

    def __getitem__(self, position: tuple[Any, Any]) -> Vector:
        return self.vector(self.builder, self.builder.load(self._pointer(position), align=8))

    def __setitem__(self, position: tuple[Any, Any], vector: Vector) -> None:
        self.builder.store(vector.value, self._pointer(position), align=8)


class _VectorType(types.Type):
    def __init__(self, vector: type[Vector]) -> None:
        self.vector = vector
        super().__init__(name=vector.__name__)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, kind.vector.llvm())


_REALS, _MASK = _VectorType(Reals), _VectorType(Mask)
_RESULTS = {Reals: _REALS, Mask: _MASK, int: types.int64, type(None): types.none}


def _wrap(context: Any, builder: Any, kind: Any, value: Any, hint: Any) -> Any:
    """A kernel's argument as a traced function sees it. `hint` is its annotation."""
    if isinstance(kind, _VectorType):
        return kind.vector(builder, value)
    if isinstance(kind, types.Array):
        return _Matrix(context, builder, kind, value)
    if hint is int:
        return context.cast(builder, value, kind, types.int64)
    if hint is Words:
        return Words.filled(builder, value)
    return Reals.filled(builder, context.cast(builder, value, kind, types.float64))


def _register(
    function: Any,
    hints: Sequence[Any],
    result: Any,
    patterns: Sequence[tuple[Any, ...]],
) -> None:
    """Teach numba `function` for arguments whose types are instances of one of the patterns."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            fits = any(all(map(isinstance, arguments, pattern)) for pattern in patterns)
            return result(*arguments) if fits and len(arguments) == len(hints) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        triples = zip(signature.args, values, hints, strict=True)
        answer = function(*(_wrap(context, builder, *triple) for triple in triples))
        return context.get_dummy_value() if answer is None else getattr(answer, "value", answer)

    infer_global(function, types.Function(Template))
    for pattern in patterns:
        lower_builtin(function, *pattern)(generate)


def traced(function: Function) -> Function:
    """Make a function of vectors callable from kernels. Scalars fill all lanes."""
    hints = get_type_hints(function)
    wanted = [hints[name] for name in inspect.signature(function).parameters]
    _register(function, wanted, _RESULTS[hints["return"]], [(types.Type,) * len(wanted)])
    return function


def _register_operators() -> None:
    pairs = [(_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)]
    for names, result in ((("add", "sub", "mul", "truediv"), _REALS), (("and", "or"), _MASK)):
        for name in names:
            for spelling in (f"__{name}__", f"__i{name}__"):
                _register(getattr(operator, spelling), (Reals, Reals), result, pairs)
    for comparison in (operator.lt, operator.le, operator.gt, operator.ge):
        _register(comparison, (Reals, Reals), _MASK, pairs)
    for unary, result in ((operator.neg, _REALS), (abs, _REALS), (operator.invert, _MASK)):
        _register(unary, (Reals,), result, [(_VectorType,)])


_register_operators()


@traced
def splat(x: Any) -> Reals:
    """A scalar in every lane."""
    vector: Reals = x
    return vector


@traced
def load(matrix: Any, row: int, column: int) -> Reals:
    """The eight entries of a row from `column` on."""
    vector: Reals = matrix[row, column]
    return vector


@traced
def store(matrix: Any, row: int, column: int, x: Operand) -> None:
    matrix[row, column] = x


@traced
def accumulate(matrix: Any, row: int, column: int, x: Reals) -> None:
    matrix[row, column] += x


@traced
def where(mask: Mask, chosen: Operand, otherwise: Operand) -> Reals:
    reals = Reals(mask.builder, None)
    picked = mask.builder.select(mask.value, reals.operand(chosen), reals.operand(otherwise))
    return Reals(mask.builder, picked)


@traced
def at_least(x: Reals, floor: Operand) -> Reals:
    """max(x, floor), keeping a NaN in x."""
    return where(x < floor, floor, x)


@traced
def at_most(x: Reals, ceiling: Operand) -> Reals:
    """min(x, ceiling), keeping a NaN in x."""
    return where(x > ceiling, ceiling, x)


@traced
def lane_bits(mask: Mask) -> int:
    """Bit k says whether lane k is true."""
    bits: int = mask.builder.zext(
        mask.builder.bitcast(mask.value, ir.IntType(LANES)), Words.element
    )
    return bits


@traced
def sqrt(x: Reals) -> Reals:
    kind = ir.FunctionType(x.llvm(), [x.llvm()])
    root = cgutils.get_or_insert_function(x.builder.module, kind, f"llvm.sqrt.v{LANES}f64")
    return Reals(x.builder, x.builder.call(root, [x.value]))
