"""The link's direction: the peak of ‖H·conj(a(θ))‖², found afresh in every estimate.

With c[k] the rows' autocorrelation at lag k, that power is twice Re Σ c[k]·exp(−jkψ), less c[0].
"""

import math

import numpy as np

from ...native import LANES, Reals, Struct, conj, imag, kernel, load, real, spread, store, total
from ...vectors import Bank, Vector, get, padded, real_inner, steer, to_planes, to_reals, zeros
from .model import LineArray

# The grid has about four points a beamwidth, so a peak is at most 16% above its nearest point.
_GRID_SHARE_OF_PEAK = 0.8
_NEWTON_STEPS = 24
_FLAT = 1e-15  # the energy at every lag but 0, as with one live element
_SETTLED = 3e-4  # of a grid step; the error after such a Newton step is its square


class LinkFinder(Struct):
    elements: int
    spacing: float
    handedness: float  # −1 in a mirror
    grid_step: float
    grid: Vector  # exp(jψ) for ψ from 0 to the last visible phase step
    lag_numbers: Reals
    lags: Vector
    row: Vector
    ahead: Reals  # the power at +ψ
    behind: Reals  # and at −ψ


def new_link_finder(array: LineArray) -> LinkFinder:
    elements, spacing = array.elements, array.spacing
    points = padded(2 * elements)
    grid_step = math.pi * min(1.0, 2 * spacing) / (points - 1)
    return LinkFinder(
        elements=elements,
        spacing=spacing,
        handedness=-1 if array.mirror else 1,
        grid_step=grid_step,
        grid=to_planes(np.exp(1j * grid_step * np.arange(points))),
        lag_numbers=to_reals(np.arange(elements, dtype=np.float64)),
        lags=zeros(2, elements),
        row=zeros(2, elements),
        ahead=zeros(points),
        behind=zeros(points),
    )


@kernel
def find_link_deg(finder: LinkFinder, rows: Bank, count: int, energy: float) -> float:
    """The peak's angle, or NaN where the power is flat."""
    _autocorrelate(finder, rows, count, energy)
    return _highest_peak_deg(finder)


@kernel
def find_link_deg_by_gram(finder: LinkFinder, gram: Bank, energy: float) -> float:
    """The same from HᴴH, whose diagonals sum to the lags."""
    for lag in range(0, finder.elements, LANES):
        lanes = spread(0j)
        for element in range(finder.elements - lag):
            lanes += load(gram[element], element + lag)
        store(finder.lags, lag, lanes * (1 / energy))
    finder.lags[0, 0] /= 2
    return _highest_peak_deg(finder)


@kernel
def _highest_peak_deg(finder: LinkFinder) -> float:
    """The highest of the grid's peaks after Newton's method."""
    if real_inner(finder.lags, finder.lags) - finder.lags[0, 0] ** 2 < _FLAT:
        return math.nan
    _sample_grid(finder)
    last = len(finder.ahead) - 1
    top = finder.ahead[0]
    for index in range(last + 1):
        top = max(top, max(finder.ahead[index], finder.behind[index]))

    best_step, best_power = 0.0, finder.ahead[0]
    for index in range(-last, last + 1):
        here = _grid_power(finder, index)
        if here < _GRID_SHARE_OF_PEAK * top:
            continue
        left, right = _grid_power(finder, index - 1), _grid_power(finder, index + 1)
        if here > left and here >= right:
            # A parabola through the three points gives Newton's method its start.
            lead = (right - left) / (4 * here - 2 * (left + right)) if abs(index) < last else 0.0
            phase_step, peak = _refine(finder, index * finder.grid_step, lead)
            if peak > best_power * (1 + 1e-13):
                best_step, best_power = phase_step, peak

    if abs(best_step) > math.pi:  # of the grating lobes, the one nearest broadside
        best_step -= math.copysign(2 * math.pi, best_step)
    sine = finder.handedness * best_step / (2 * math.pi * finder.spacing) + 0.0  # never −0
    return math.degrees(math.asin(min(1.0, max(-1.0, sine))))


@kernel
def _autocorrelate(finder: LinkFinder, rows: Bank, count: int, energy: float) -> None:
    """c[k] = Σ row[m + k]·conj(row[m]) / ‖H‖², with c[0] halved."""
    lags = finder.lags
    for lag in range(0, finder.elements, LANES):
        lanes = spread(0j)
        for index in range(count):
            row = rows[index]
            for element in range(finder.elements - lag):
                lanes += load(row, element + lag) * conj(spread(get(row, element)))
        store(lags, lag, lanes * (1 / energy))
    lags[0, 0] /= 2


@kernel
def _sample_grid(finder: LinkFinder) -> None:
    """Clenshaw's recurrence: the real part sums the cosines, the imaginary part the sines."""
    for at in range(0, len(finder.ahead), LANES):
        turns = load(finder.grid, at)
        twice_cosine = real(turns) * 2.0
        newer, older = spread(0j), spread(0j)
        for lag in range(finder.elements - 1, 0, -1):
            newer, older = newer * twice_cosine + (spread(get(finder.lags, lag)) - older), newer
        even = real(newer) * real(turns) - real(older) + finder.lags[0, 0]
        odd = imag(newer) * imag(turns)
        store(finder.ahead, at, even + odd)
        store(finder.behind, at, even - odd)


@kernel
def _grid_power(finder: LinkFinder, index: int) -> float:
    """The power at a signed index of the grid; −1 past its ends."""
    if abs(index) >= len(finder.ahead):
        return -1.0
    return float(finder.ahead[index] if index >= 0 else finder.behind[-index])


@kernel
def _refine(finder: LinkFinder, phase_step: float, lead: float) -> tuple[float, float]:
    """Newton's method inside a shrinking bracket. Returns the peak's phase step and power."""
    visible = 2 * math.pi * finder.spacing if finder.spacing < 0.5 else math.inf
    low = max(phase_step - finder.grid_step, -visible)
    high = min(phase_step + finder.grid_step, visible)
    phase_step += lead * finder.grid_step
    height = 0.0
    for _ in range(_NEWTON_STEPS):
        height, slope, curvature = _derivatives(finder, phase_step)
        low, high = (phase_step, high) if slope > 0 else (low, phase_step)
        move = -slope / curvature
        if not (curvature < 0 and low <= phase_step + move <= high):
            move = (low + high) / 2 - phase_step
        phase_step += move
        height += move * (slope + curvature * move / 2)
        if abs(move) < _SETTLED * finder.grid_step:
            break
    return phase_step, height


@kernel
def _derivatives(finder: LinkFinder, phase_step: float) -> tuple[float, float, float]:
    """The power at ψ, with its slope and its curvature."""
    steer(-phase_step, 1.0, finder.row)
    height, slope, curvature = spread(0.0), spread(0.0), spread(0.0)
    for at in range(0, len(finder.lag_numbers), LANES):
        term = load(finder.lags, at) * load(finder.row, at)
        lag = load(finder.lag_numbers, at)
        height += real(term)
        slope += imag(term) * lag
        curvature += real(term) * lag * lag
    return total(height).real, total(slope).real, -total(curvature).real
