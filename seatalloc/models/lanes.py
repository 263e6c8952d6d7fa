"""Sixteen floats that kernels treat as one number, held in the processor's vector registers.

Numba vectorizes long loops by itself. A stage is made of short ones, where its checks and
remainders cost more than the sums do. LLVM maps these lanes onto any processor.

Lanes add, subtract and multiply, and a float stands for itself in every lane. They exist in
compiled code only. No bounds are checked, so every buffer ends in a margin.
"""

# mypy: disable-error-code="import-untyped, no-untyped-call"

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16

Lanes: TypeAlias = Any

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)
_COUNT = ir.IntType(64)
_FLOAT_BYTES = 8

_LanesType = type("Lanes", (types.Type,), {})
_lanes = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _instruction(result: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Turn a function that emits LLVM code into one that kernels call, without its `builder`."""

    def define(emit: Callable[..., Any]) -> Callable[..., Any]:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            typed = zip(signature.args, arguments, strict=True)
            return emit(builder, *(_operand(context, builder, *pair) for pair in typed))

        type_callable(emit)(lambda _: lambda first, second=None, third=None: result)
        lower_builtin(emit, types.VarArg(types.Any))(lower)
        return emit

    return define


@_instruction(_lanes)
def load(builder: Any, array: Any, start: Any) -> Any:
    """Return array[start : start + LANES]."""
    return builder.load(_address(builder, array, start), align=_FLOAT_BYTES)


@_instruction(types.void)
def store(builder: Any, array: Any, start: Any, lanes: Any) -> None:
    """Set array[start : start + LANES]."""
    builder.store(lanes, _address(builder, array, start), align=_FLOAT_BYTES)


@_instruction(_lanes)
def repeated(_builder: Any, number: Any) -> Any:
    """Return a float as lanes."""
    return number


@_instruction(_lanes)
def counting(builder: Any, start: Any) -> Any:
    """Return the floats start, start + 1, and so on."""
    return builder.fadd(start, _VECTOR([*range(LANES)]))


@_instruction(_lanes)
def leading(builder: Any, lanes: Any, count: Any) -> Any:
    """Return the first `count` lanes, and 0 in the others."""
    limit = _repeat(builder, builder.sitofp(count, _VECTOR.element))
    kept = builder.fcmp_ordered("<", _VECTOR([*range(LANES)]), limit)
    return builder.select(kept, lanes, _VECTOR(None))


@_instruction(_lanes)
def lesser(builder: Any, left: Any, right: Any) -> Any:
    """Return the smaller number in each lane."""
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


@_instruction(_lanes)
def with_sign(builder: Any, sizes: Any, signs: Any) -> Any:
    """Return `math.copysign` of each lane."""
    signature = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
    copysign = get_or_insert_function(builder.module, signature, f"llvm.copysign.v{LANES}f64")
    return builder.call(copysign, [sizes, signs])


@_instruction(types.int64)
def last_above(builder: Any, lanes: Any, bound: Any) -> Any:
    """Return the last lane above the bound, counting from 1, or 0 if there is none."""
    zeros = builder.ctlz(_bits_above(builder, lanes, bound), ir.IntType(1)(0))
    return builder.zext(builder.sub(zeros.type(LANES), zeros), _COUNT)


@_instruction(types.int64)
def run_above(builder: Any, lanes: Any, bound: Any) -> Any:
    """Return how many lanes in a row, from the first, are above the bound."""
    ones = builder.cttz(builder.not_(_bits_above(builder, lanes, bound)), ir.IntType(1)(0))
    return builder.zext(ones, _COUNT)


@_instruction(types.float64)
def total(builder: Any, lanes: Any) -> Any:
    """Return the sum of the lanes."""
    half = LANES
    while half := half // 2:
        lanes = builder.fadd(lanes, _pick(builder, lanes, [lane ^ half for lane in range(LANES)]))
    return builder.extract_element(lanes, _INDEX(0))


def _operand(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Return an array as its address, and a float as lanes."""
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    return _repeat(builder, value) if kind == types.float64 else value


def _address(builder: Any, array: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(array, [start]), _VECTOR.as_pointer())


def _repeat(builder: Any, number: Any) -> Any:
    return _pick(builder, builder.insert_element(_VECTOR(None), number, _INDEX(0)), [0] * LANES)


def _pick(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.VectorType(_INDEX, LANES)(order))


def _bits_above(builder: Any, lanes: Any, bound: Any) -> Any:
    return builder.bitcast(builder.fcmp_ordered(">", lanes, bound), ir.IntType(LANES))


def _define_arithmetic(operation: Any, instruction: str) -> None:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        typed = zip(signature.args, arguments, strict=True)
        operands = (_operand(context, builder, *pair) for pair in typed)
        return getattr(builder, instruction)(*operands, flags=["contract"])

    pairs = [(_lanes, _lanes), (_lanes, types.float64), (types.float64, _lanes)]
    type_callable(operation)(
        lambda _: lambda left, right: _lanes if (left, right) in pairs else None
    )
    for pair in pairs:
        lower_builtin(operation, *pair)(lower)


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.iadd, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.mul, "fmul")
