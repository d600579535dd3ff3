"""The table's ceilings, laid out for speed: their rows as columns, and in a basis of low rank.

Rows come in two kinds. Each *peak* row has a ceiling to itself, as across a keep-out. The *summed*
rows, which follow them, share one on their total power, as leakage does.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..arrays.model import Complexes
from ..native import (
    LANES,
    Integers,
    Reals,
    Struct,
    conj,
    kernel,
    larger,
    largest,
    load,
    power,
    spread,
    store,
    total,
)
from ..vectors import Bank, Vector, combine, padded, real_inner, to_planes, to_reals, zeros
from .specification import FIXED_PEAK, Limit

_STRENGTH = 6.0  # each ceiling's rows are scaled to this norm, at which ADMM converges well
_NEGLIGIBLE = 0.03  # of the lowest ceiling's field: weaker directions are left out of the basis
_NO_CEILING = 4 * _STRENGTH**2  # no beam comes near it
_AIM_WITHOUT_ROUNDING = 0.96
_ALLOWANCE = 1.12


class Ceilings(Struct):
    """With C the rows, C ≈ P·Q, where Q's rows are orthonormal and PᴴP is diagonal."""

    columns: Bank  # conj(C), a vector for each element
    basis: Bank  # Q
    coefficients: Bank  # conj(P), a vector for each row of Q
    strengths: Reals  # the diagonal of PᴴP
    peak_rows: int  # padded to whole lanes
    range_ends: Integers  # where each ceiling's peak rows end
    inverse_limits: Reals  # for each row, 1 / the ceiling on its power, or on its group's
    aims: Reals  # the power that a search designs for, which leaves room for rounding
    inverse_allowances: Reals  # 1 / the power at which a search may stop: a little above the aim
    targets: Reals  # what the present climb aims at
    covering: Reals  # a's power on some peak row, times this, reaches ‖a‖² if a lies in a range
    fields: Vector  # C·w
    scratch: Vector
    peak: float = 0.0  # the last beam's worst peak row, and its summed rows, over their ceilings
    summed: float = 0.0


def new_ceilings(limits: Sequence[Limit], alive: NDArray[np.bool_]) -> Ceilings:
    """Of `limits`, at most one may be summed."""
    range_sizes = [len(_rows(each)) for each in limits if each.measure == FIXED_PEAK]
    peak_rows = padded(sum(range_sizes))
    count = peak_rows + sum(len(_rows(each)) for each in limits if each.measure != FIXED_PEAK)
    rows = np.zeros((padded(count), len(alive)), np.complex128)
    bounds, covering = np.full(len(rows), _NO_CEILING), np.zeros(len(rows))
    first = 0
    for limit in limits:
        own = _rows(limit) * alive
        scale = _STRENGTH / max(float(np.linalg.norm(own, 2)), 1e-150)
        if limit.measure == FIXED_PEAK:
            place, first = slice(first, first + len(own)), first + len(own)
            sizes = np.linalg.norm(own * scale, axis=1).clip(1e-100)
            covering[place] = 1 / (limit.likeness * sizes**2)
        else:
            place = slice(peak_rows, None)
        rows[place][: len(own)] = own * scale
        bounds[place] = min(limit.bound * scale**2, _NO_CEILING)

    left, sizes, basis = np.linalg.svd(rows, full_matrices=False)
    rank = max(1, int((sizes > _NEGLIGIBLE * math.sqrt(bounds.min())).sum()))
    ceilings = Ceilings(
        columns=to_planes(rows.T.conj()),
        basis=to_planes(basis[:rank] * alive),
        coefficients=to_planes((left[:, :rank] * sizes[:rank]).T.conj()),
        strengths=to_reals(sizes[:rank] ** 2),
        peak_rows=peak_rows,
        range_ends=np.cumsum(range_sizes, dtype=np.int64),
        inverse_limits=to_reals(1 / bounds),
        aims=zeros(len(rows)),
        inverse_allowances=zeros(len(rows)),
        targets=zeros(len(rows)),
        covering=to_reals(covering),
        fields=zeros(2, len(rows)),
        scratch=zeros(2, len(alive)),
    )
    set_aims(ceilings, bounds)
    return ceilings


def set_aims(ceilings: Ceilings, aims: NDArray[np.float64]) -> None:
    limits = 1 / ceilings.inverse_limits
    ceilings.aims[:] = np.minimum(aims, _AIM_WITHOUT_ROUNDING * limits)
    ceilings.inverse_allowances[:] = 1 / np.minimum(_ALLOWANCE * ceilings.aims, 0.9999 * limits)


def _rows(limit: Limit) -> Complexes:
    assert limit.rows is not None
    return limit.rows


@kernel
def overshoot(ceilings: Ceilings, beam: Vector, inverse_limits: Reals) -> float:
    """The highest share of its limit that a beam has on any ceiling.

    This is exact: it uses the rows themselves, and not the basis.
    """
    combine(ceilings.columns, 0, len(ceilings.columns), beam, 1.0, ceilings.fields)
    peak, summed = spread(0.0), spread(0.0)
    for at in range(0, len(ceilings.inverse_limits), LANES):
        shares = power(load(ceilings.fields, at)) * load(inverse_limits, at)
        if at < ceilings.peak_rows:
            peak = larger(shares, peak)
        else:
            summed += shares
    ceilings.peak, ceilings.summed = largest(peak), total(summed).real
    return max(ceilings.peak, ceilings.summed)


@kernel
def excess_after(ceilings: Ceilings, element: int, move: complex, scale: float) -> float:
    """The root of the summed squares by which the last beam would pass its ceilings, after a move.

    `overshoot` must have been called on it. Its power is multiplied by `scale`.
    """
    column, squares, summed = ceilings.columns[element], spread(0.0), spread(0.0)
    for at in range(0, len(ceilings.inverse_limits), LANES):
        fields = load(ceilings.fields, at) + conj(load(column, at)) * move
        shares = power(fields) * load(ceilings.inverse_limits, at) * scale
        if at < ceilings.peak_rows:
            over = larger(shares - 1.0, spread(0.0))
            squares += over * over
        else:
            summed += shares
    return math.sqrt(total(squares).real + max(total(summed).real - 1, 0.0) ** 2)


@kernel
def summed_power(ceilings: Ceilings, fields: Vector) -> float:
    """‖fields‖² over the summed rows."""
    summed = spread(0.0)
    for at in range(ceilings.peak_rows, fields.shape[1], LANES):
        summed += power(load(fields, at))
    return total(summed).real


@kernel
def set_targets(ceilings: Ceilings, aimed: bool, scale: float) -> None:
    """`scale` times the aims, or times the ceilings themselves."""
    for at in range(0, len(ceilings.targets), LANES):
        base = load(ceilings.aims, at) if aimed else spread(1.0) / load(ceilings.inverse_limits, at)
        store(ceilings.targets, at, base * scale)


@kernel
def covers(ceilings: Ceilings, row: Vector, alive: Reals) -> bool:
    """Whether the direction with that response lies in a range, or in a grating lobe of one."""
    pointed = ceilings.scratch
    for at in range(0, pointed.shape[1], LANES):
        store(pointed, at, conj(load(row, at)) * load(alive, at))
    overshoot(ceilings, pointed, ceilings.inverse_limits)
    best = spread(0.0)
    for at in range(0, ceilings.peak_rows, LANES):
        best = larger(power(load(ceilings.fields, at)) * load(ceilings.covering, at), best)
    return largest(best) >= real_inner(pointed, pointed)
