"""A 16-wide vector value for Numba kernels.

LLVM's loop vectoriser handles only innermost loops with long trip counts. The search needs the
opposite: short runs of candidates across the lanes, with a loop over users inside. These
values lower to LLVM vectors, which each CPU splits into its own registers.

Arithmetic mixes lanes with scalars, which take the lanes' precision. `load` and `store` check
no bounds: arrays are padded to a multiple of WIDTH.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_jitable,
    register_model,
    type_callable,
)

WIDTH = 16
Lanes: TypeAlias = Any
_INT32 = ir.IntType(32)
_INTEGERS = ir.VectorType(_INT32, WIDTH)


def padded(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


register_jitable(_nrt=False)(padded)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"lanes({dtype})")


_SINGLE, _DOUBLE = _LanesType(types.float32), _LanesType(types.float64)


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


register_model(_LanesType)(_LanesModel)


def _common(*operands: Any) -> _LanesType | None:
    """The one lanes type among operands that are otherwise scalars."""
    others = {operand for operand in operands if not isinstance(operand, types.Number)}
    found = others.pop() if len(others) == 1 else None
    return found if isinstance(found, _LanesType) else None


def _spread(context: Any, builder: Any, lanes: Any, kinds: Any, values: Any) -> list[Any]:
    """The values as vectors, with scalars repeated in every lane."""
    vectors = []
    for kind, value in zip(kinds, values, strict=True):
        if kind != lanes:
            blank = ir.Constant(context.get_value_type(lanes), None)
            scalar = context.cast(builder, value, kind, lanes.dtype)
            first = builder.insert_element(blank, scalar, _INT32(0))
            value = builder.shuffle_vector(first, blank, ir.Constant(_INTEGERS, None))
        vectors.append(value)
    return vectors


def _define_operator(symbol: Any, instruction: str) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = _spread(context, builder, signature.return_type, signature.args, values)
        return getattr(builder, instruction)(*vectors, flags=("contract",))

    type_callable(symbol)(lambda context: lambda left, right: _common(left, right))
    for kinds in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        lower_builtin(symbol, *kinds)(lower)


for _name, _instruction in ("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv"):
    _define_operator(getattr(operator, _name), _instruction)
    _define_operator(getattr(operator, f"i{_name}"), _instruction)


def _primitive(definition: Callable[..., Any]) -> Callable[..., Lanes]:
    compiled: Callable[..., Lanes] = intrinsic(definition)
    return compiled


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    array_type, index_type = kinds[:2]
    if isinstance(index_type, types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True))
    else:
        parts = [(values[1], index_type)]
    indices = [context.cast(builder, value, kind, types.intp) for value, kind in parts]
    array = context.make_array(array_type)(context, builder, values[0])
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, indices)
    vector = context.get_value_type(_LanesType(array_type.dtype))
    return builder.bitcast(pointer, vector.as_pointer())


def _call(builder: Any, name: str, result: Any, values: Any, flags: Any = ()) -> Any:
    suffix = f"v{WIDTH}{values[-1].type.element.intrinsic_name}"
    kind = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
    return builder.call(function, values, fastmath=flags)


@_primitive
def load(_: Any, array: Any, index: Any) -> Any:
    """WIDTH neighbours of a contiguous array, from `index` along its last axis."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values), align=4)

    return _LanesType(array.dtype)(array, index), lower


@_primitive
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature.args, values), align=4)

    return (types.none(array, index, value), lower) if value.dtype == array.dtype else None


def _conversion(target: _LanesType, instruction: str) -> Callable[..., Lanes]:
    def convert(_: Any, value: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            if isinstance(value, _LanesType):
                return getattr(builder, instruction)(values[0], context.get_value_type(target))
            return _spread(context, builder, target, signature.args, values)[0]

        return target(value), lower

    return _primitive(convert)


# float32 and float64 lanes, from a scalar or from lanes of the other precision.
single = _conversion(_SINGLE, "fptrunc")
double = _conversion(_DOUBLE, "fpext")


def _elementwise(name: str) -> Callable[..., Lanes]:
    def apply(_: Any, value: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _call(builder, name, values[0].type, values)

        return value(value), lower

    return _primitive(apply)


sqrt = _elementwise("sqrt")
nearest_integer = _elementwise("rint")


@_primitive
def if_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where left < right, `otherwise` in the rest (and for NaN)."""
    compared = _common(left, right)
    result = _common(then, otherwise) or _SINGLE

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sides = _spread(context, builder, compared, signature.args[:2], values[:2])
        choices = _spread(context, builder, result, signature.args[2:], values[2:])
        return builder.select(builder.fcmp_ordered("<", *sides), *choices)

    return result(left, right, then, otherwise), lower


@_primitive
def largest(_: Any, value: Any) -> Any:
    """The maximum over lanes that hold no NaN."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "vector.reduce.fmax", values[0].type.element, values, ("nnan",))

    return value.dtype(value), lower


@_primitive
def lane_numbers(_: Any) -> Any:
    """0, 1, … WIDTH - 1 in float32."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_value_type(_SINGLE)([float(lane) for lane in range(WIDTH)])

    return _SINGLE(), lower


@_primitive
def total(_: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        scalar = values[0].type.element
        return _call(builder, "vector.reduce.fadd", scalar, [scalar(0), values[0]], ("reassoc",))

    return value.dtype(value), lower


@_primitive
def binary_parts(_: Any, value: Any) -> Any:
    """(m, e) with value = m · 2^e and m in [√½, √2), for positive float32 lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], _INTEGERS)
        root_half, shift = _INTEGERS([0x3F3504F3] * WIDTH), _INTEGERS([23] * WIDTH)
        exponent = builder.ashr(builder.sub(bits, root_half), shift)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), values[0].type)
        parts = [mantissa, builder.sitofp(exponent, values[0].type)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(_SINGLE, 2)(_SINGLE), lower
