"""The compiled loop: every loan in turn, over a tile of paths that stays in the processor's cache.

A loan's uniform draw on a path is a hash of their two numbers, and it defaults if that is below its
conditional PD. The draws' first bytes are made and compared 64 at a time, with a bound on the PDs
of the loan's band. Only the few candidates that pass get the rest of their bits. A table of the
normal distribution brackets each of those, and erfc settles what the table cannot. So bands, bounds
and tiles decide the time that is taken, and never the result.

Each step is a short loop of its own, which either vectorises or keeps all it needs in registers.
Indices are unsigned, which spares numba's check for negative ones.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import float32, types, uint32, uint64
from numba.core import cgutils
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
# So many loans' candidates are listed before any is settled. A place among them fits 16 bits.
_RUN_LOANS = 16
_OCTETS, _MASKS = TILE_PATHS // 8, TILE_PATHS // 64
_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)

# A draw has 40 bits, whose first 14 number its cell between two of these quantiles.
_QUANTILES = ndtri(np.arange(2**14 + 1) / 2**14).clip(-8, 8).astype(np.float32)
_QUANTILE_PAIRS = np.column_stack([_QUANTILES[:-1], _QUANTILES[1:]]).view(np.uint64).ravel()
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


class Paths(NamedTuple):
    """Paths 8n to 8n + 7 are an octet, and one hash gives a loan its first byte on each of them.

    `rows` has eight entries for each octet's key: a row of the other fields, or -1 for a path that
    is not wanted. Both fill whole tiles.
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
    run's first, and a `total` is the place in `Tile.totals` that its loss is added to. Each loan's
    candidates stop at its one of `ends`.
    """

    words: Words
    first_bytes: Bytes
    masks: Words
    ends: Words
    place: Shorts
    draw: Words
    choice: Indices
    quantiles: Words
    factors: Words
    low: Singles
    high: Singles
    period: Indices
    outcome: Indices
    total: Indices
    lost: Floats

    @classmethod
    def empty(cls) -> "Run":
        # Whole vectors are written, and so run past the last candidate.
        size = _RUN_LOANS * TILE_PATHS + 64
        words = aligned_zeros(np.uint64, _RUN_LOANS * _OCTETS)
        return cls(
            words=words,
            first_bytes=words.view(np.uint8),
            masks=aligned_zeros(np.uint64, _RUN_LOANS * _MASKS),
            ends=aligned_zeros(np.uint64, _RUN_LOANS),
            place=aligned_zeros(np.uint16, size),
            lost=aligned_zeros(np.float64, size),
            **{name: aligned_zeros(np.uint64, size) for name in ("draw", "quantiles", "factors")},
            **{name: aligned_zeros(np.float32, size) for name in ("low", "high")},
            **{
                name: aligned_zeros(np.uint32, size)
                for name in ("choice", "period", "outcome", "total")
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


@intrinsic
def _mask_at_most(_: Any, left: Any, at: Any, right: Any, start: Any) -> Any:
    """Bit i is set if left[at + i] <= right[start + i], for 64 bytes."""

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        one = builder.load(_address(context, builder, left, given[0], given[1], 64), align=1)
        other = builder.load(_address(context, builder, right, given[2], given[3], 64), align=1)
        return builder.bitcast(builder.icmp_unsigned("<=", one, other), ir.IntType(64))

    return types.uint64(left, types.uint64, right, types.uint64), generate


@intrinsic
def _pass_limits(
    _: Any, limits: Any, own: Any, count: Any, low: Any, high: Any, period: Any, at: Any
) -> Any:
    """For _LANES candidates from `at`, write how many of limits[own:][:count] are below `low`.

    Bit i of the result is set if candidate i also has one from `low` to `high`.
    """

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        lows, highs, periods = (
            _address(context, builder, kind, array, given[6], _LANES)
            for kind, array in zip((low, high, period), given[3:6], strict=True)
        )
        ends = {"<": builder.load(lows, align=1), "<=": builder.load(highs, align=1)}
        counts = ir.VectorType(ir.IntType(32), _LANES)
        passed = [cgutils.alloca_once_value(builder, counts(None)) for _ in ends]
        with cgutils.for_range(builder, given[2]) as loop:
            position = builder.add(given[1], loop.index)
            address = _address(context, builder, limits, given[0], position, 1)
            limit = builder.extract_element(builder.load(address), ir.IntType(32)(0))
            limit = _repeated(builder, builder.fptrunc(limit, ir.FloatType()), _LANES)
            for total, (test, end) in zip(passed, ends.items(), strict=True):
                more = builder.zext(builder.fcmp_ordered(test, limit, end), counts)
                builder.store(builder.add(builder.load(total), more), total)
        surely, perhaps = map(builder.load, passed)
        builder.store(surely, periods, align=1)
        unclear = builder.bitcast(builder.icmp_unsigned("!=", surely, perhaps), ir.IntType(_LANES))
        return builder.zext(unclear, ir.IntType(64))

    index = types.uint64
    return index(limits, index, types.int64, low, high, period, index), generate


@intrinsic
def _write_ones(_: Any, mask: Any, first: Any, place: Any, at: Any) -> Any:
    """From place[at], write `first` plus the position of each set bit; and count them.

    What follows them in `place` is spoilt.
    """

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        can_compress = "+avx512vbmi2" in context.codegen().magic_tuple()[2]
        write = _write_by_compressing if can_compress else _write_in_fours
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
    half = ir.VectorType(first.type, 32)

    def write(offset: int) -> None:
        lanes = ir.VectorType(ir.IntType(32), 32)(list(range(offset, offset + 32)))
        found = builder.zext(builder.shuffle_vector(packed, packed, lanes), half)
        address = builder.bitcast(builder.gep(start, [mask.type(offset)]), half.as_pointer())
        builder.store(builder.add(found, _repeated(builder, first, 32)), address, align=1)

    write(0)
    with builder.if_then(builder.icmp_unsigned(">", builder.ctpop(mask), mask.type(32)), False):
        write(32)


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
def _unpair(pair: np.uint64) -> tuple[np.float32, np.float32]:
    return np.uint32(pair).view(np.float32), np.uint32(pair >> uint64(32)).view(np.float32)


@inlined()
def _normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-x * math.sqrt(0.5))


@inlined()
def _open_tile(paths: Paths, start: int, tile: Tile) -> None:
    for word in range(_MASKS):
        tile.is_wanted[word] = 0
    for each in range(len(tile.totals)):
        tile.totals[each] = 0.0
    for path in range(TILE_PATHS):
        row = paths.rows[uint64(start + path)]
        if row >= 0:
            tile.is_wanted[path >> 6] |= uint64(1) << uint64(path & 63)
            tile.scale[path] = tile.rough_scale[path] = paths.scale[row]
            tile.inverse_scale[path], tile.weights[path] = 1 / paths.scale[row], paths.weights[row]
            for column in range(len(tile.shifts)):
                tile.shifts[column, path] = paths.shifts[row, column]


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
    start, stop = (first + _RUN_LOANS) * loans.width, (first + _RUN_LOANS + size) * loans.width
    pair = 2 if loans.choices else 1
    _prefetch(loans.limits, start, stop)
    _prefetch(loans.row, start, stop)
    _prefetch(loans.amounts, pair * start, pair * stop)


@inlined()
def _hash(keys: Words, first: int, loans: int, octets: Words, start: int, words: Words) -> None:
    for loan in range(loans):
        key = keys[uint64(first + loan)]
        for octet in range(_OCTETS):
            words[uint64(loan * _OCTETS + octet)] = _mix(key + octets[uint64(start + octet)])


@inlined()
def _screen(first_bytes: Bytes, loans: int, bounds: Bytes, is_wanted: Words, masks: Words) -> None:
    for loan in range(loans):
        for part in range(_MASKS):
            word = uint64(loan * _MASKS + part)
            mask = _mask_at_most(first_bytes, uint64(64) * word, bounds, uint64(64 * part))
            masks[word] = mask & is_wanted[part]


@inlined()
def _list_candidates(masks: Words, loans: int, place: Shorts, ends: Words) -> int:
    """Masks are read four at a time, since a load waits for the addresses of earlier stores."""
    count = uint64(0)
    for four in range(loans * _MASKS // 4):
        at, first = uint64(4 * four), uint64(256 * four)
        a, b, c, d = masks[at], masks[at + uint64(1)], masks[at + uint64(2)], masks[at + uint64(3)]
        count += _write_ones(a, first, place, count)
        count += _write_ones(b, first + uint64(64), place, count)
        count += _write_ones(c, first + uint64(128), place, count)
        count += _write_ones(d, first + uint64(192), place, count)
        ends[at // uint64(_MASKS)] = count
    return int(np.int64(count))


@inlined()
def _fetch_words(words: Words, place: Shorts, count: int, draw: Words) -> None:
    for each in range(count):
        draw[each] = words[uint64(place[each]) >> uint64(3)]


@inlined()
def _finish_draws(place: Shorts, count: int, choices: int, draw: Words, choice: Indices) -> None:
    """A second hash gives the 32 bits that follow the first byte, and 32 that choose the LGD."""
    for each in range((count + 31) & -32):
        word, byte = draw[each], uint64(place[each]) & uint64(7)
        bits = _mix(word + (byte + uint64(1)) * _GAMMA)
        draw[each] = (word >> uint64(8) * byte & uint64(255)) << uint64(32) | bits >> uint64(32)
        choice[each] = uint64(uint32(bits)) * uint64(uint32(choices)) >> uint64(32)


@inlined()
def _fetch_pairs(count: int, path_pairs: Words, run: Run) -> None:
    for each in range(count):
        run.quantiles[each] = _QUANTILE_PAIRS[run.draw[each] >> uint64(26)]
        run.factors[each] = path_pairs[uint64(run.place[each]) % uint64(TILE_PATHS)]


@inlined()
def _bracket(count: int, quantiles: Words, factors: Words, low: Singles, high: Singles) -> None:
    """Bounds on each latent value, with slack for single precision."""
    for each in range((count + 31) & -32):
        (least, most), (shift, inverse) = _unpair(quantiles[each]), _unpair(factors[each])
        slack = float32(1e-6) * (float32(8) + abs(shift))
        low[each], high[each] = (least - shift - slack) * inverse, (most - shift + slack) * inverse


@inlined()
def _settle(loans: Loans, first: int, size: int, tile: Tile, run: Run) -> None:
    """Find each candidate's outcome, a loan's candidates at a time."""
    limits, start = loans.limits, uint64(0)
    for loan in range(size):
        own, stop = uint64((first + loan) * loans.width), run.ends[loan]
        while start < stop:
            unclear = _pass_limits(
                limits, own, loans.width - 1, run.low, run.high, run.period, start
            )
            lanes = min(stop - start, uint64(_LANES))
            unclear &= (uint64(1) << lanes) - uint64(1)
            each = start
            while unclear:
                if unclear & uint64(1):
                    path, draw = run.place[each] % TILE_PATHS, (run.draw[each] + 0.5) * 2.0**-40
                    scale, shift = tile.scale[path], tile.shift[path]
                    while draw >= _normal_cdf(limits[own + run.period[each]] * scale + shift):
                        run.period[each] += 1
                unclear, each = unclear >> uint64(1), each + uint64(1)
            start += lanes


@inlined()
def _locate(
    count: int, width: int, place: Shorts, period: Indices, outcome: Indices, total: Indices
) -> None:
    for each in range((count + 31) & -32):
        path, loan = uint32(place[each] % TILE_PATHS), uint32(place[each] // TILE_PATHS)
        outcome[each] = loan * uint32(width) + period[each]
        total[each] = path * uint32(width) + period[each]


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
    base, choices = uint64(first * loans.width), uint64(loans.choices)
    for each in range(count):
        at = base + run.outcome[each]
        if choices:
            low = uint64(loans.row[at]) + run.choice[each]
            lost = loans.amounts[uint64(2) * at] * loans.quantiles[low]
            lost += loans.amounts[uint64(2) * at + uint64(1)] * loans.quantiles[low + choices]
        else:
            lost = loans.amounts[at]
        run.lost[each] = lost


@inlined()
def _add_up(count: int, total: Indices, lost: Floats, totals: Floats) -> None:
    """Four at a time, as in `_list_candidates`."""
    for each in range(count, count + 3):
        total[uint64(each)], lost[uint64(each)] = 0, 0.0
    for four in range((count + 3) // 4):
        i = uint64(4 * four)
        j, k, m = i + uint64(1), i + uint64(2), i + uint64(3)
        a, b, c, d = total[i], total[j], total[k], total[m]
        totals[a] += lost[i]
        totals[b] += lost[j]
        totals[c] += lost[k]
        totals[d] += lost[m]


@inlined()
def _attribute(first: int, count: int, weights: Floats, run: Run, by_loan: Floats) -> None:
    for each in range(count):
        at = run.place[each]
        by_loan[uint64(first + at // TILE_PATHS)] += weights[at % TILE_PATHS] * run.lost[each]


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
        _open_tile(paths, start, tile)
        added = (-1, -1, -1)
        for band in range(len(loans.highest)):
            columns = loans.columns[band, 0], loans.columns[band, 1], loans.columns[band, 2]
            if columns != added:
                _add_shifts(columns, tile)
                added = columns
            _bound(loans.highest[band], tile.rough_scale, tile.rough_shift, tile.bounds)
            for first in range(loans.edges[band], loans.edges[band + 1], _RUN_LOANS):
                size = min(loans.edges[band + 1] - first, _RUN_LOANS)
                _fetch_ahead(loans, first, size)
                _hash(loans.key, first, size, paths.keys, start // 8, run.words)
                _screen(run.first_bytes, size, tile.bounds, tile.is_wanted, run.masks)
                count = _list_candidates(run.masks, size, run.place, run.ends)
                _fetch_words(run.words, run.place, count, run.draw)
                _finish_draws(run.place, count, choices, run.draw, run.choice)
                _fetch_pairs(count, tile.pairs, run)
                _bracket(count, run.quantiles, run.factors, run.low, run.high)
                _settle(loans, first, size, tile, run)
                _locate(count, loans.width, run.place, run.period, run.outcome, run.total)
                if loans.noise < 1:
                    _tie_choices(loans, first, count, tile.shift, run)
                _lose(loans, first, count, run)
                _add_up(count, run.total, run.lost, tile.totals)
                if len(by_loan):
                    _attribute(first, count, tile.weights, run, by_loan)
        for path in range(TILE_PATHS):
            row = paths.rows[start + path]
            for period in range(loans.width - 1 if row >= 0 else 0):
                losses[row, period] = tile.totals[path * loans.width + period]
