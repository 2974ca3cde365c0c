"""The compiled loop: every loan in turn, over a tile of paths that stays in the processor's cache.

A loan's uniform draw on a path is a hash of their two numbers, and it defaults if that is below its
conditional PD. The draws' first bytes are made and compared 64 at a time, with a bound on the PDs
of the loan's band. Only the few candidates that pass get the rest of their bits. A polynomial
brackets the normal quantile of each of those, and erfc settles what the bracket cannot. So bands,
bounds and tiles decide the time that is taken, and never the result.

Each step is a short loop of its own, which either vectorises or keeps all it needs in registers.
Indices are unsigned, which spares numba's check for negative ones.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import float32, types, uint32, uint64
from numba.core import cgutils
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from lossbook.arrays import Floats, Integers
from lossbook.compiling import aligned_zeros, compiled, inlined, intrinsic

Words = NDArray[np.uint64]
Indices = NDArray[np.uint32]
Shorts = NDArray[np.uint16]
Bytes = NDArray[np.uint8]
Singles = NDArray[np.float32]

TILE_PATHS = 512
_LANES = 16
# So many loans' candidates are listed before any is settled. One vector holds a limit of each.
RUN_LOANS = _LANES
_OCTETS, _MASKS = TILE_PATHS // 8, TILE_PATHS // 64
_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)


def _fitted(function: Any, degree: int, low: float, high: float) -> tuple[np.float32, ...]:
    """A polynomial's coefficients from the highest power, for the distance from mid-range."""
    half, middle = (high - low) / 2, (high + low) / 2
    fit = Chebyshev.interpolate(lambda x: function(x + middle), degree, [-half, half])
    return tuple(fit.convert(kind=Polynomial).coef[::-1].astype(np.float32))


# Out to a tail of 2 ** -(_FARTHEST²), these two give a normal quantile within _QUANTILE_ERROR.
_FARTHEST, _QUANTILE_ERROR = 4, 3e-5
_LOG2 = _fitted(np.log2, 6, 1, 2)
_DEPTH = _fitted(lambda root: -ndtri(2 ** -(root**2)), 9, 1, _FARTHEST)
# Φ in the middle of each of the cells from -8 to 8.
_REACH, _STEPS = 8, 256
_CDF = ndtr((np.arange(-_REACH * _STEPS, _REACH * _STEPS) + 0.5) / _STEPS)
_NORMALS = ndtri((np.arange(1024) + 0.5) / 1024)


class Loans(NamedTuple):
    """The loans of `kernel.Bands`, each with its `key`. A band's shift is the sum of 3 `columns`.

    A loan has `width` outcomes: default in each period, and then none. The next four fields run
    through loans and outcomes. `limits` are their thresholds, with +∞ for no default. An outcome
    loses its one of `amounts`. With `choices` of LGD it has two, which multiply the same choice in
    two rows of `quantiles`, the first beginning at `row`. `tie` has two for each as well.
    `rough_limits` are by period and loan, and run on for RUN_LOANS past the last loan.
    """

    key: Words
    edges: Integers
    highest: Singles
    columns: Integers
    width: int
    limits: Floats
    row: Indices
    amounts: Floats
    tie: Floats
    quantiles: Floats
    choices: int
    noise: float
    rough_limits: Singles


class Paths(NamedTuple):
    """Paths 8n to 8n + 7 are an octet, and one hash gives a loan its first byte on each of them.

    `rows` has eight entries for each octet's key: a row of the other fields, or -1 for a path that
    is not wanted. Both fill whole tiles. `shifts` are by column and then by row.
    """

    keys: Words
    rows: Integers
    scale: Floats
    shifts: Floats
    weights: Floats


class Tile(NamedTuple):
    """Working space by path. `shift` is the present band's.

    `pairs` hold it beside `inverse_scale`. The rough values are for bounds, and
    their shift errs upwards.
    """

    is_wanted: Words
    scale: Floats
    inverse_scale: Singles
    pairs: Words
    shifts: Floats
    shift: Floats
    rough_scale: Singles
    rough_shift: Singles
    bounds: Bytes
    weights: Floats
    totals: Floats

    @classmethod
    def empty(cls, columns: int, width: int) -> "Tile":
        doubles = "scale", "shift", "weights"
        singles = "inverse_scale", "rough_scale", "rough_shift"
        return cls(
            is_wanted=aligned_zeros(np.uint64, _MASKS),
            pairs=aligned_zeros(np.uint64, TILE_PATHS),
            bounds=aligned_zeros(np.uint8, TILE_PATHS),
            shifts=aligned_zeros(np.float64, columns, TILE_PATHS),
            totals=aligned_zeros(np.float64, width * TILE_PATHS),
            **{name: aligned_zeros(np.float64, TILE_PATHS) for name in doubles},
            **{name: aligned_zeros(np.float32, TILE_PATHS) for name in singles},
        )


class Run(NamedTuple):
    """Working space for a few loans: their hashes, and then fields for each of their candidates.

    A `place` is the loan in the run times TILE_PATHS, plus the path. An `outcome` counts from the
    run's first, and a `total` is the place in `Tile.totals` that its loss is added to. `draw`
    is the first 32 bits, `factors` are the halves of `pair`, and `unclear` has a bit for each.
    """

    words: Words
    masks: Words
    place: Shorts
    word: Words
    pair: Words
    factors: Singles
    draw: Indices
    choice: Indices
    low: Singles
    high: Singles
    unclear: Shorts
    outcome: Indices
    total: Indices
    lost: Floats

    @classmethod
    def empty(cls) -> "Run":
        # Whole vectors are written, and so run past the last candidate.
        size = RUN_LOANS * TILE_PATHS + 64
        pair = aligned_zeros(np.uint64, size)
        return cls(
            word=aligned_zeros(np.uint64, size),
            pair=pair,
            factors=pair.view(np.float32),
            words=aligned_zeros(np.uint64, RUN_LOANS * _OCTETS),
            masks=aligned_zeros(np.uint64, RUN_LOANS * _MASKS),
            lost=aligned_zeros(np.float64, size),
            **{name: aligned_zeros(np.uint16, size) for name in ("place", "unclear")},
            **{name: aligned_zeros(np.float32, size) for name in ("low", "high")},
            **{
                name: aligned_zeros(np.uint32, size)
                for name in ("draw", "choice", "outcome", "total")
            },
        )


def _split_mix(z: Any) -> Any:
    """The SplitMix64 output function (Steele, Lea and Flood, 2014)."""
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return z ^ (z >> np.uint64(31))


_mix = inlined()(_split_mix)


def loan_keys(key: np.uint64, streams: Integers) -> Words:
    return np.asarray(_split_mix(np.uint64(key) + streams.astype(np.uint64) * _GAMMA))


def octet_keys(octets: Integers) -> Words:
    return octets.astype(np.uint64) * _GAMMA


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any, size: int) -> Any:
    """Of a vector of `size` values."""
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), size)
    return builder.bitcast(builder.gep(data, [start]), vector.as_pointer())


def _repeated(builder: Any, value: Any, size: int) -> Any:
    vector = builder.insert_element(ir.VectorType(value.type, size)(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), size)(None))


@intrinsic
def _prefetch(_: Any, array: Any, start: Any, stop: Any) -> Any:
    """Start to bring as much of array[start:stop] as exists into the cache."""

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        values, flag = context.make_array(array)(context, builder, given[0]), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        is_inside = builder.icmp_signed("<", given[2], values.nitems)
        end = builder.select(is_inside, given[2], values.nitems)
        line = end.type(512 // array.dtype.bitwidth)
        with cgutils.for_range_slice(builder, given[1], end, line) as (index, _):
            address = builder.bitcast(builder.gep(values.data, [index]), cgutils.voidptr_t)
            builder.call(prefetch, [address, flag(0), flag(2), flag(1)])

    return types.void(array, types.int64, types.int64), generate


def _has(context: Any, feature: str) -> bool:
    return f"+{feature}" in context.codegen().magic_tuple()[2].split(",")


@intrinsic
def _screen_loan(
    _: Any, key: Any, octets: Any, bounds: Any, words: Any, masks: Any, at: Any
) -> Any:
    """Write the hashes of loan `at` in the run, and a bit for each first byte within its bound."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        def vector(argument: int, start: Any, size: int) -> Any:
            kind = signature.args[argument]
            return _address(context, builder, kind, given[argument], start, size)

        word = given[0].type
        first = builder.mul(given[5], word(_MASKS))
        for part in range(_MASKS):
            z = builder.load(vector(1, word(8 * part), 8), align=1)
            z = builder.add(z, _repeated(builder, given[0], 8))
            for shift, factor in (30, _MIX_1), (27, _MIX_2), (31, 1):
                z = builder.xor(z, builder.lshr(z, z.type(shift)))
                z = builder.mul(z, z.type(int(factor)))
            place = builder.add(first, word(part))
            builder.store(z, vector(3, builder.mul(place, word(8)), 8), align=1)
            highest = builder.load(vector(2, word(64 * part), 64), align=1)
            passes = builder.icmp_unsigned("<=", builder.bitcast(z, highest.type), highest)
            mask = builder.bitcast(passes, ir.VectorType(word, 1))
            builder.store(mask, vector(4, place, 1), align=1)

    return types.void(types.uint64, octets, bounds, words, masks, types.uint64), generate


def _lanes(builder: Any, one: Any, other: Any, start: int, size: int) -> Any:
    """Of two vectors laid end to end."""
    wanted = ir.VectorType(ir.IntType(32), size)(list(range(start, start + size)))
    return builder.shuffle_vector(one, other, wanted)


def _chosen(context: Any, builder: Any, values: Any, places: Any) -> Any:
    """values[places]. LLVM does not find the processor's permutes by itself."""

    def permuted(name: str, table: Any, at: Any) -> Any:
        kind = ir.FunctionType(table.type, [table.type, at.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [table, at])

    if _has(context, "avx512f"):
        return permuted("llvm.x86.avx512.permvar.sf.512", values, places)
    if _has(context, "avx2"):
        tables, halves = [_lanes(builder, values, values, start, 8) for start in (0, 8)], []
        for at in (_lanes(builder, places, places, start, 8) for start in (0, 8)):
            low, high = (permuted("llvm.x86.avx2.permps", table, at) for table in tables)
            halves.append(builder.select(builder.icmp_signed("<", at, at.type(8)), low, high))
        return _lanes(builder, halves[0], halves[1], 0, _LANES)
    found = values.type(None)
    for lane in map(ir.IntType(32), range(_LANES)):
        value = builder.extract_element(values, builder.extract_element(places, lane))
        found = builder.insert_element(found, value, lane)
    return found


@intrinsic
def _pass_limits(_: Any, limits: Any, first: Any, arrays: Any, at: Any) -> Any:
    """For _LANES candidates from `at`, count their loans' limits that are below `low`.

    `arrays` are a run's place, low, high, outcome and total, and the last two are written. Bit i of
    the result is set if candidate i also has a limit from `low` to `high`.
    """

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        place, low, high, outcome, total = (
            _address(context, builder, kind, array, given[3], _LANES)
            for kind, array in zip(arrays, cgutils.unpack_tuple(builder, given[2]), strict=True)
        )
        counts = ir.VectorType(ir.IntType(32), _LANES)
        places = builder.zext(builder.load(place, align=1), counts)
        loan, path = (part(places, counts(TILE_PATHS)) for part in (builder.udiv, builder.urem))
        ends = {"<": builder.load(low, align=1), "<=": builder.load(high, align=1)}
        passed = [cgutils.alloca_once_value(builder, counts(None)) for _ in ends]
        shape = context.make_array(limits)(context, builder, given[0]).shape
        periods, row = cgutils.unpack_tuple(builder, shape)
        with cgutils.for_range(builder, periods) as loop:
            start = builder.add(given[1], builder.mul(loop.index, row))
            of_run = builder.load(
                _address(context, builder, limits, given[0], start, _LANES), align=1
            )
            limit = _chosen(context, builder, of_run, loan)
            for count, (test, end) in zip(passed, ends.items(), strict=True):
                more = builder.zext(builder.fcmp_ordered(test, limit, end), counts)
                builder.store(builder.add(builder.load(count), more), count)
        surely, perhaps = map(builder.load, passed)
        width = builder.trunc(builder.add(periods, periods.type(1)), counts.element)
        for address, owner in (outcome, loan), (total, path):
            start = builder.mul(owner, _repeated(builder, width, _LANES))
            builder.store(builder.add(start, surely), address, align=1)
        return builder.bitcast(builder.icmp_unsigned("!=", surely, perhaps), ir.IntType(_LANES))

    return types.uint16(limits, types.int64, arrays, types.int64), generate


@intrinsic
def _write_ones(_: Any, mask: Any, first: Any, place: Any, at: Any) -> Any:
    """From place[at], write `first` plus the position of each set bit; and count them.

    What follows them in `place` is spoilt.
    """

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        write = _write_by_compressing if _has(context, "avx512vbmi2") else _write_in_fours
        start = _address(context, builder, place, given[2], given[3], 1)
        short = ir.IntType(16)
        first = builder.trunc(given[1], short)
        write(builder, given[0], first, builder.bitcast(start, short.as_pointer()))
        return builder.ctpop(given[0])

    return types.uint64(types.uint64, types.uint64, place, types.uint64), generate


def _write_by_compressing(builder: Any, mask: Any, first: Any, start: Any) -> None:
    positions, flags = ir.VectorType(ir.IntType(8), 64), ir.VectorType(ir.IntType(1), 64)
    kind = ir.FunctionType(positions, [positions, positions, flags])
    name = "llvm.x86.avx512.mask.compress.v64i8"
    every = positions(list(range(64)))
    compress = cgutils.get_or_insert_function(builder.module, kind, name)
    packed = builder.call(compress, [every, every, builder.bitcast(mask, flags)])

    def write(offset: int, size: int) -> None:
        shorts = ir.VectorType(first.type, size)
        found = builder.zext(_lanes(builder, packed, packed, offset, size), shorts)
        address = builder.bitcast(builder.gep(start, [mask.type(offset)]), shorts.as_pointer())
        builder.store(builder.add(found, _repeated(builder, first, size)), address, align=1)

    write(0, 16)
    with builder.if_then(builder.icmp_unsigned(">", builder.ctpop(mask), mask.type(16)), False):
        write(16, 16)
        write(32, 32)


def _write_in_fours(builder: Any, mask: Any, first: Any, start: Any) -> None:
    """Writing four whether or not there are four spares most branches."""
    left = cgutils.alloca_once_value(builder, mask)
    with cgutils.for_range_slice(builder, mask.type(0), builder.ctpop(mask), mask.type(4)) as loop:
        for step in range(4):
            bits, at = builder.load(left), builder.add(loop[0], mask.type(step))
            lowest = builder.trunc(builder.cttz(bits, ir.IntType(1)(0)), first.type)
            builder.store(builder.add(first, lowest), builder.gep(start, [at]))
            builder.store(builder.and_(bits, builder.sub(bits, mask.type(1))), left)


@inlined()
def _pair(first: np.float32, second: np.float32) -> np.uint64:
    """Two values that one load fetches."""
    low, high = np.float32(first).view(np.uint32), np.float32(second).view(np.uint32)
    return np.uint64(low) | np.uint64(high) << np.uint64(32)


@inlined()
def _normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-x * math.sqrt(0.5))


@inlined()
def _open_tile(paths: Paths, start: int, tile: Tile) -> bool:
    """Says whether all its paths are wanted."""
    is_full = True
    for word in range(_MASKS):
        tile.is_wanted[word] = 0
    for each in range(len(tile.totals)):
        tile.totals[each] = 0.0
    for path in range(TILE_PATHS):
        row = paths.rows[uint64(start + path)]
        is_full &= row >= 0
        if row >= 0:
            tile.is_wanted[path >> 6] |= uint64(1) << uint64(path & 63)
            tile.scale[path] = tile.rough_scale[path] = paths.scale[row]
            tile.inverse_scale[path], tile.weights[path] = 1 / paths.scale[row], paths.weights[row]
            for column in range(len(tile.shifts)):
                tile.shifts[column, path] = paths.shifts[column, row]
    return is_full


@inlined()
def _add_shifts(columns: tuple[int, int, int], tile: Tile) -> None:
    (first, second, third), shifts = columns, tile.shifts
    for path in range(TILE_PATHS):
        shift = shifts[first, path] + shifts[second, path] + shifts[third, path]
        tile.shift[path], tile.rough_shift[path] = shift, shift + 1e-6 * abs(shift)
    for path in range(TILE_PATHS):
        tile.pairs[path] = _pair(np.float32(tile.shift[path]), tile.inverse_scale[path])


@inlined(fastmath={"contract"})
def _bound(highest: np.float32, scale: Singles, shift: Singles, bounds: Bytes) -> None:
    """The highest first byte that a default can have.

    Abramowitz and Stegun's 26.2.18 gives 256·Φ to within 0.064, and 0.1 is added.
    """
    for path in range(TILE_PATHS):
        x = highest * scale[path] + shift[path]
        size = abs(x)
        root = float32(0.115194) + size * (float32(0.000344) + size * float32(0.019527))
        root = float32(1) + size * (float32(0.196854) + size * root)
        tail = float32(128) / ((root * root) * (root * root))
        bound = (tail if x < float32(0) else float32(256) - tail) + float32(0.1)
        bounds[path] = np.int32(bound if bound < float32(255) else float32(255))


@inlined()
def _fetch_ahead(loans: Loans, first: int, size: int) -> None:
    """The loans that lie a run further on. They are read too slowly for the processor to guess."""
    start, stop = (first + RUN_LOANS) * loans.width, (first + RUN_LOANS + size) * loans.width
    pair = 2 if loans.choices else 1
    _prefetch(loans.row, start, stop)
    for period in range(loans.width - 1):
        ahead = period * loans.rough_limits.shape[1] + first + 2 * RUN_LOANS
        _prefetch(loans.rough_limits, ahead, ahead + 1)
    _prefetch(loans.amounts, pair * start, pair * stop)


@inlined()
def _screen(keys: Words, octets: Words, tile: Tile, run: Run) -> None:
    for loan in range(len(keys)):
        _screen_loan(keys[loan], octets, tile.bounds, run.words, run.masks, loan)


@inlined()
def _drop_unwanted(masks: Words, loans: int, is_wanted: Words) -> None:
    for loan in range(loans):
        for part in range(_MASKS):
            masks[uint64(loan * _MASKS + part)] &= is_wanted[part]


@inlined()
def _list_candidates(masks: Words, loans: int, place: Shorts) -> int:
    """Masks are read four at a time, since a load waits for the addresses of earlier stores."""
    count = uint64(0)
    for four in range(loans * _MASKS // 4):
        at, first = uint64(4 * four), uint64(256 * four)
        a, b, c, d = masks[at], masks[at + uint64(1)], masks[at + uint64(2)], masks[at + uint64(3)]
        count += _write_ones(a, first, place, count)
        count += _write_ones(b, first + uint64(64), place, count)
        count += _write_ones(c, first + uint64(128), place, count)
        count += _write_ones(d, first + uint64(192), place, count)
    return int(np.int64(count))


@inlined()
def _fetch(count: int, pairs: Words, run: Run) -> None:
    for each in range(count):
        place = uint64(run.place[each])
        run.word[each] = run.words[place >> uint64(3)]
        run.pair[each] = pairs[place % uint64(TILE_PATHS)]


@inlined()
def _whole_draw(word: np.uint64, place: np.uint16) -> tuple[np.uint64, np.uint32]:
    """A second hash gives the 32 bits that follow the first byte, and 32 that choose the LGD."""
    byte = uint64(place) & uint64(7)
    bits = _mix(word + (byte + uint64(1)) * _GAMMA)
    first = word >> uint64(8) * byte & uint64(255)
    return first << uint64(32) | bits >> uint64(32), np.uint32(bits)


@inlined()
def _finish_draws(count: int, place: Shorts, word: Words, draw: Indices, choice: Indices) -> None:
    for each in range((count + 31) & -32):
        bits, choice[each] = _whole_draw(word[each], place[each])
        draw[each] = bits >> uint64(8)


@inlined()
def _choose(count: int, choices: int, choice: Indices) -> None:
    for each in range((count + 31) & -32):
        choice[each] = uint64(choice[each]) * uint64(uint32(choices)) >> uint64(32)


@inlined(fastmath={"contract"}, inline="always")
def _polynomial(coefficients: tuple[np.float32, ...], x: np.float32) -> np.float32:
    value = coefficients[0]
    for each in coefficients[1:]:
        value = value * x + each
    return np.float32(value)


@inlined(fastmath={"contract"})
def _take_roots(count: int, draw: Indices, root: Singles) -> None:
    """√(-log₂) of the distance from each draw to the nearer of 0 and 1."""
    for each in range((count + 31) & -32):
        signed = np.int32(draw[each])
        tail = float32(np.int32(signed ^ (signed >> 31)))
        bits = np.float32(max(tail, float32(1))).view(np.int32)
        mantissa = np.int32(bits & 0x7FFFFF | 0x3F800000).view(np.float32)
        whole = float32(np.int32(127 + 32 - (bits >> 23)))
        root[each] = np.sqrt(whole - _polynomial(_LOG2, mantissa - float32(1.5)))


@inlined(fastmath={"contract"})
def _bracket(count: int, draw: Indices, factors: Singles, low: Singles, high: Singles) -> None:
    """From the roots in `low`, bounds on each latent value, with slack for single precision."""
    for each in range((count + 31) & -32):
        is_far = low[each] > float32(_FARTHEST)
        root = float32(_FARTHEST) if is_far else low[each]
        depth = _polynomial(_DEPTH, root - float32((1 + _FARTHEST) / 2))
        deepest = float32(8) if is_far else depth
        least, most = (depth, deepest) if np.int32(draw[each]) < 0 else (-deepest, -depth)
        shift, inverse = factors[2 * each], factors[2 * each + 1]
        slack = float32(_QUANTILE_ERROR) + float32(1e-6) * abs(shift)
        low[each], high[each] = (least - shift - slack) * inverse, (most - shift + slack) * inverse


@inlined()
def _place_outcomes(limits: Singles, first: int, count: int, run: Run) -> bool:
    """Give each candidate the earliest outcome that it can have, and say if any is unclear."""
    arrays, unclear = (run.place, run.low, run.high, run.outcome, run.total), 0
    for part in range((count + _LANES - 1) // _LANES):
        run.unclear[part] = bits = _pass_limits(limits, first, arrays, _LANES * part)
        unclear |= bits
    return unclear != 0


@inlined()
def _settle(loans: Loans, first: int, count: int, tile: Tile, run: Run) -> None:
    base = uint64(first * loans.width)
    for part in range((count + _LANES - 1) // _LANES):
        unclear, each = np.int64(run.unclear[part]), _LANES * part
        while unclear and each < count:
            if unclear & 1:
                path = run.place[each] % TILE_PATHS
                draw = (_whole_draw(run.word[each], run.place[each])[0] + 0.5) * 2.0**-40
                scale, shift = tile.scale[path], tile.shift[path]
                while draw >= _normal_cdf(loans.limits[base + run.outcome[each]] * scale + shift):
                    run.outcome[each] += 1
                    run.total[each] += 1
            unclear, each = unclear >> 1, each + 1


@inlined()
def _tie_choices(loans: Loans, first: int, count: int, shift: Floats, run: Run) -> None:
    """Each choice was one of _NORMALS, and becomes one of the LGDs."""
    for each in range(count):
        at = uint64(2) * (uint64(first * loans.width) + run.outcome[each])
        score = loans.tie[at] + loans.tie[at + uint64(1)] * shift[run.place[each] % TILE_PATHS]
        score += loans.noise * _NORMALS[run.choice[each]]
        cell = min(max((score + _REACH) * _STEPS, 0.0), len(_CDF) - 1.0)
        run.choice[each] = min(int(_CDF[uint64(int(cell))] * loans.choices), loans.choices - 1)


@inlined()
def _lose(loans: Loans, first: int, count: int, run: Run) -> None:
    """With choices of LGD, each candidate becomes an outcome of its own, in `run.lost`."""
    base, choices = uint64(first * loans.width), uint64(loans.choices)
    for each in range(count):
        at = base + run.outcome[each]
        low = uint64(loans.row[at]) + run.choice[each]
        lost = loans.amounts[uint64(2) * at] * loans.quantiles[low]
        lost += loans.amounts[uint64(2) * at + uint64(1)] * loans.quantiles[low + choices]
        run.lost[each], run.outcome[each] = lost, each


@inlined()
def _add_up(count: int, total: Indices, outcome: Indices, lost: Floats, totals: Floats) -> None:
    """Four at a time, as in `_list_candidates`. The last of `totals` is of no default."""
    for each in range(count, count + 3):
        total[uint64(each)], outcome[uint64(each)] = len(totals) - 1, 0
    for four in range((count + 3) // 4):
        i = uint64(4 * four)
        j, k, m = i + uint64(1), i + uint64(2), i + uint64(3)
        a, b, c, d = total[i], total[j], total[k], total[m]
        w, x, y, z = lost[outcome[i]], lost[outcome[j]], lost[outcome[k]], lost[outcome[m]]
        totals[a] += w
        totals[b] += x
        totals[c] += y
        totals[d] += z


@inlined()
def _attribute(count: int, weights: Floats, lost: Floats, run: Run, by_loan: Floats) -> None:
    for each in range(count):
        at = run.place[each]
        by_loan[uint64(at // TILE_PATHS)] += weights[at % TILE_PATHS] * lost[run.outcome[each]]


@compiled(nogil=True, _nrt=False)
def run_tiles(
    loans: Loans,
    paths: Paths,
    starts: Integers,
    tile: Tile,
    run: Run,
    losses: Floats,
    by_loan: Floats,
) -> None:
    """Write the `losses` of the tiles that begin at `starts` of `paths.rows`, by row and period.

    Unless `by_loan` is empty, add each loan's weighted losses to it.
    """
    choices = len(_NORMALS) if loans.noise < 1 else loans.choices
    for start in starts:
        is_full = _open_tile(paths, start, tile)
        octets, added = paths.keys[start // 8 :], (-1, -1, -1)
        for band in range(len(loans.highest)):
            columns = loans.columns[band, 0], loans.columns[band, 1], loans.columns[band, 2]
            if columns != added:
                _add_shifts(columns, tile)
                added = columns
            _bound(loans.highest[band], tile.rough_scale, tile.rough_shift, tile.bounds)
            for first in range(loans.edges[band], loans.edges[band + 1], RUN_LOANS):
                size = min(loans.edges[band + 1] - first, RUN_LOANS)
                _fetch_ahead(loans, first, size)
                _screen(loans.key[first : first + size], octets, tile, run)
                if not is_full:
                    _drop_unwanted(run.masks, size, tile.is_wanted)
                count = _list_candidates(run.masks, size, run.place)
                _fetch(count, tile.pairs, run)
                _finish_draws(count, run.place, run.word, run.draw, run.choice)
                _take_roots(count, run.draw, run.low)
                _bracket(count, run.draw, run.factors, run.low, run.high)
                if _place_outcomes(loans.rough_limits, first, count, run):
                    _settle(loans, first, count, tile, run)
                if choices:
                    _choose(count, choices, run.choice)
                    if loans.noise < 1:
                        _tie_choices(loans, first, count, tile.shift, run)
                    _lose(loans, first, count, run)
                lost = run.lost if choices else loans.amounts[first * loans.width :]
                _add_up(count, run.total, run.outcome, lost, tile.totals)
                if len(by_loan):
                    _attribute(count, tile.weights, lost, run, by_loan[first:])
        for path in range(TILE_PATHS):
            row = paths.rows[start + path]
            for period in range(loans.width - 1 if row >= 0 else 0):
                losses[row, period] = tile.totals[path * loans.width + period]
