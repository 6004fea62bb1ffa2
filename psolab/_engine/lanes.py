"""Eight numbers at a time, for compiled code.

    for d in blocks(dim):       # d stands for coordinates 0-7, then 8-15, ...
        x[i, d] += v[i, d]      # and this is eight additions

That is all that a reader of the algorithms needs. The rest of this file teaches it to Numba. Each
operation is the plain IEEE one on every lane, so a CPU with narrower vectors takes more steps and
gets the same bits. Rows are padded with zeros to a multiple of eight (see `padded`).
"""

import operator
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

WIDTH = 8

# For annotations. In compiled code, arithmetic on Lanes also accepts plain numbers.
Lanes: TypeAlias = Any


def padded(dim: int) -> int:
    """The length of a row that holds `dim` coordinates."""
    return (dim + WIDTH - 1) // WIDTH * WIDTH


class _Vector(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"lanes({element})")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number) else None


class _Block(types.Type):
    """The offset of eight neighbouring coordinates."""


class _Blocks(types.SimpleIteratorType):
    """What `blocks` returns: the next offset, and the end."""


FLOATS, WORDS, MASK = _Vector(types.float64), _Vector(types.uint64), _Vector(types.boolean)
BLOCK = _Block("block")
BLOCKS = _Blocks("blocks", BLOCK)
_I32, _I64 = ir.IntType(32), ir.IntType(64)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.element).get_value_type(), WIDTH))


register_model(_Block)(lambda manager, kind: models.PrimitiveModel(manager, kind, _I64))
register_model(_Blocks)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.ArrayType(_I64, 2).as_pointer())
)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_I32, WIDTH), order))


@lower_cast(types.Number, _Vector)
def _broadcast(context: Any, builder: Any, source: Any, target: _Vector, value: Any) -> Any:
    empty = ir.Constant(context.get_value_type(target), None)
    one = builder.insert_element(empty, context.cast(builder, value, source, target.element), _I32(0))
    return _shuffle(builder, one, [0] * WIDTH)


# Operators


def _define(operation: Any, kind: _Vector, result: _Vector, emit: Callable[..., Any]) -> None:
    """Define a binary operator between two vectors of `kind`, or one and a number."""

    @type_callable(operation)
    def _typer(context: Any) -> Any:
        def typer(a: Any, b: Any) -> Any:
            fits = all(side == kind or isinstance(side, types.Number) for side in (a, b))
            return result if fits and kind in (a, b) else None

        return typer

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sides = zip(args, signature.args, strict=True)
        return emit(builder, *(context.cast(builder, value, source, kind) for value, source in sides))

    for pair in [(kind, kind), (kind, types.Number), (types.Number, kind)]:
        lower_builtin(operation, *pair)(lower)


for _kind, _instructions in [
    (FLOATS, {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}),
    (WORDS, {"add": "add", "xor": "xor", "or": "or_", "and": "and_", "lshift": "shl", "rshift": "lshr"}),
]:
    for _name, _instruction in _instructions.items():
        for _form in (f"__{_name}__", f"__i{_name}__"):
            _define(getattr(operator, _form), _kind, _kind, getattr(ir.IRBuilder, _instruction))

_define(operator.lt, FLOATS, MASK, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_define(operator.gt, FLOATS, MASK, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_define(operator.eq, FLOATS, MASK, lambda builder, a, b: builder.fcmp_ordered("==", a, b))


# Functions. They take single numbers too, so that an equation is written once for both.


def _llvm_function(name: str) -> Any:
    def typer(context: Any, x: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            suffix = f"v{WIDTH}f64" if x == FLOATS else "f64"
            kind = ir.FunctionType(args[0].type, [args[0].type])
            declared = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
            return builder.call(declared, args)

        return x(x), emit

    return intrinsic(typer)


def _reinterpret(vector: _Vector) -> Any:
    def typer(context: Any, x: Any) -> Any:
        result = vector if isinstance(x, _Vector) else vector.element
        return result(x), lambda context, builder, _, args: builder.bitcast(
            args[0], context.get_value_type(result)
        )

    return intrinsic(typer)


def _reduction(combine: Callable[..., Any]) -> Any:
    """Fold the lanes in halves, so that the order is the same on every CPU."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x = args[0]
        for half in (4, 2, 1):
            x = combine(builder, x, _shuffle(builder, x, [lane ^ half for lane in range(WIDTH)]))
        return builder.extract_element(x, _I32(0))

    return intrinsic(lambda context, x: (types.float64(FLOATS), emit))


absolute, nearest_whole, square_root = map(_llvm_function, ("fabs", "rint", "sqrt"))
as_float, as_bits = _reinterpret(FLOATS), _reinterpret(WORDS)
sum_of, product_of = _reduction(ir.IRBuilder.fadd), _reduction(ir.IRBuilder.fmul)
largest_of = _reduction(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


def _where(context: Any, condition: Any, yes: Any, no: Any) -> Any:
    """`yes if condition else no`, without a jump that the CPU would have to guess."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        chosen = builder.select(*args)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    kind = FLOATS if condition == MASK else context.unify_types(yes, no)
    return kind(condition, kind, kind), emit


def _numbers(context: Any, d: Any) -> Any:
    """The coordinates' numbers in a block, counted from 1 as the papers do."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        offset = context.cast(builder, args[0], types.int64, FLOATS)
        return builder.fadd(offset, ir.Constant(offset.type, [float(lane + 1) for lane in range(WIDTH)]))

    return FLOATS(BLOCK), emit


where, numbers = intrinsic(_where), intrinsic(_numbers)


# Blocks, and arrays indexed by them


def _block_at(context: Any, offset: Any) -> Any:
    return BLOCK(types.int64), lambda context, builder, _, args: args[0]


def _next_door(context: Any, d: Any) -> Any:
    """The block one coordinate further on: x[next_door(d)] is x[d + 1]."""
    return BLOCK(BLOCK), lambda context, builder, _, args: builder.add(args[0], _I64(1))


def _blocks(context: Any, dim: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.alloca_once_value(builder, cgutils.pack_array(builder, [_I64(0), args[0]]))

    return BLOCKS(types.int64), emit


block_at, next_door = intrinsic(_block_at), intrinsic(_next_door)
blocks: Callable[[int], Iterator[int]] = intrinsic(_blocks)


@lower_builtin("iternext", _Blocks)
@iternext_impl(RefType.UNTRACKED)
def _next_block(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    place, end = (cgutils.gep_inbounds(builder, args[0], 0, field) for field in (0, 1))
    offset = builder.load(place)
    result.set_valid(builder.icmp_signed("<", offset, builder.load(end)))
    result.yield_(offset)
    builder.store(builder.add(offset, _I64(WIDTH)), place)


def _lanes_at(array: Any, index: Any) -> _Vector | None:
    """The type of array[..., block], or None for any other kind of indexing."""
    last = index[-1] if isinstance(index, types.Tuple) and len(index) else index
    return _Vector(array.dtype) if last == BLOCK and isinstance(array, types.Array) else None


def _pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, index = signature.args[:2]
    indices = [args[1]] if index == BLOCK else cgutils.unpack_tuple(builder, args[1])
    array = context.make_array(kind)(context, builder, args[0])
    first = cgutils.get_item_pointer(context, builder, kind, array, indices)
    return builder.bitcast(first, context.get_value_type(_Vector(kind.dtype)).as_pointer())


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_pointer(context, builder, signature, args), align=8)


def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value = context.cast(builder, args[2], signature.args[2], _Vector(signature.args[0].dtype))
    builder.store(value, _pointer(context, builder, signature, args), align=8)
    return context.get_dummy_value()


type_callable(operator.getitem)(lambda context: _lanes_at)
type_callable(operator.setitem)(
    lambda context: lambda array, index, value: types.none if _lanes_at(array, index) else None
)
for _index in (BLOCK, types.Tuple([types.int64, BLOCK]), types.Tuple([types.int64, types.int64, BLOCK])):
    lower_builtin(operator.getitem, types.Array, _index)(_load)
    lower_builtin(operator.setitem, types.Array, _index, types.Any)(_store)
