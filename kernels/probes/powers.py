"""Paths from powers alone.

The centred correlator names the likely directions of the strongest path. From each, further paths
are added where they explain most, and amplitude = √(|Σ gain·d|² + floor) is fitted by Gauss-Newton
steps. Across a wide band paths add as powers, so that is tried too. Few readings may leave several
such channels likely: each gives its rows, weighted by its odds, and the beam serves their mean.
"""

import math

from ..budget import Account, draw
from ..native import (
    kernel,
)
from ..problem.channel import Channel, close_rows, keep_row, open_rows, spare_row
from ..vectors import TINY, get, put
from .amplitudes import EXACT, FEWEST_FOR_A_FIT, MOST_POWER_PATHS, STARTS, PowerFit, predict, refine
from .correlator import add_field, add_power, begin_at, correlate, find_starts, left_by_line
from .dictionary import add_into, dot, scale_into
from .paths import (
    place_path,
    surprise,
)

_READINGS_A_PATH = 6
_LEAST_ODDS = 0.02  # beside the likeliest channel
# Log odds that a further path costs beyond its direction: its size, and as a field its phase too.
_FIELD_MARGIN, _POWER_MARGIN = 3.5, 2.0
_HOPELESS = 8.0  # log odds behind the best, at which a start gets no further path
_LINE_SHARE = 2 / 3  # the correlator's say in the odds of the first path
_FORWARD = 1.5  # elements radiate forward: a path's odds go as this power of its cosine
# A sidelobe has the shape of a main lobe, so a codebook's best few beams fit either. A path's odds
# go as this power of what the probes hear of it, below that share of the most.
_UNHEARD, _WELL_HEARD = 5.0, 0.25
_TRUST = 0.8  # of the log odds, which take the model to be exact


@kernel
def fit_powers(fit: PowerFit, account: Account, channel: Channel) -> float:
    """Fills the channel. Returns the share of the amplitudes' spread explained beyond chance."""
    correlate(fit)
    can_fit = fit.paths.dictionary.count >= FEWEST_FOR_A_FIT and fit.spread > 0
    fit.found, fit.best, fit.explained = 0, -math.inf, 0.0
    for start in range(find_starts(fit, STARTS if can_fit else 1)):
        if start > 0 and not draw(account):
            break
        begin_at(fit, fit.starts[start])
        if can_fit:
            _explore(fit, account)
        else:
            _keep_candidate(fit, 0.0, fit.spread)
    open_rows(channel)
    for row in range(fit.found):
        weight = math.exp(_TRUST * (fit.log_odds[row] - fit.best))
        if weight > _LEAST_ODDS:
            out = channel.rows[spare_row(channel)]
            scale_into(math.sqrt(weight), fit.candidates[row], out, channel.elements)
            keep_row(channel, dot(out, out, channel.elements).real)
    close_rows(channel)
    return fit.explained


@kernel
def _explore(fit: PowerFit, account: Account) -> None:
    """The candidates from one start: its path alone, and with others that add in either way."""
    paths, count = fit.paths, fit.paths.dictionary.count
    left = refine(fit, account)
    # A receiver's scale may fit either model of its floor, so both have a say.
    lead = (_log_odds(fit, left_by_line(fit)) - _log_odds(fit, left)) * _LINE_SHARE
    az_sine, el_sine = paths.places[0, 0], paths.places[0, 1]
    lead += _FORWARD * math.log((1.001 - az_sine**2) * (1.001 - el_sine**2)) / 2
    lead += _UNHEARD * math.log(min(_heard_share(fit) / _WELL_HEARD, 1.0))
    alone, gain, floor = _log_odds(fit, left) + lead, get(fit.gains, 0), fit.floor
    _keep_candidate(fit, alone, left)
    if alone < fit.best - _HOPELESS or left < EXACT * fit.spread:
        return
    for way in range(2):
        if way:
            paths.count, fit.floor, fit.coherent = 1, floor, False
            place_path(paths, 0, az_sine, el_sine)
            put(fit.gains, 0, gain)
            predict(fit)
        before = alone
        while paths.count < min(MOST_POWER_PATHS, count // _READINGS_A_PATH) and draw(account):
            if not (add_field(fit) if fit.coherent else add_power(fit)):
                break
            left = refine(fit, account)
            odds = _log_odds(fit, left) + lead
            _keep_candidate(fit, odds, left)
            if odds < before or left < EXACT * fit.spread:
                break
            before = odds


@kernel
def _heard_share(fit: PowerFit) -> float:
    """What the probes hear of the first path, as a share of the most that they hear anywhere."""
    paths, dictionary = fit.paths, fit.paths.dictionary
    heard = dot(paths.readings[0], paths.readings[0], dictionary.count).real / dictionary.count
    size = dot(paths.responses[0], paths.responses[0], dictionary.elements).real
    return heard / (size * fit.most_heard + TINY) + TINY


@kernel
def _log_odds(fit: PowerFit, left: float) -> float:
    """Of the paths as they stand, against noise alone."""
    dictionary, further = fit.paths.dictionary, fit.paths.count - 1
    freedom = dictionary.count - 3 - further * (2.5 if fit.coherent else 2.0)
    price = surprise(dictionary) + (_FIELD_MARGIN if fit.coherent else _POWER_MARGIN)
    return -0.5 * freedom * math.log(max(left / fit.spread, EXACT)) - price * further


@kernel
def explained_by_one_path(fit: PowerFit, account: Account) -> float:
    """What the correlator's path alone explains of the amplitudes, beyond chance."""
    correlate(fit)
    if fit.paths.dictionary.count < FEWEST_FOR_A_FIT or fit.spread == 0:
        return 0.0
    find_starts(fit, 1)
    begin_at(fit, fit.starts[0])
    return _beyond_chance(fit, refine(fit, account), 1)


@kernel
def _beyond_chance(fit: PowerFit, left: float, paths: int) -> float:
    """1 − what is left, over what as many paths would leave of noise."""
    dictionary, by_chance = fit.paths.dictionary, fit.spread
    for path in range(paths):
        freedom = dictionary.count - 2 - 3 * path
        if freedom < FEWEST_FOR_A_FIT - 2:
            return 0.0
        by_chance *= math.exp(-2 * (surprise(dictionary) + (1.5 if path else 0.0)) / freedom)
    return max(0.0, 1 - left / by_chance) if by_chance > 0 else 0.0


@kernel
def _keep_candidate(fit: PowerFit, log_odds: float, left: float) -> None:
    """The paths' channel, at unit norm. Paths that add as powers have a row each."""
    paths, elements, first, energy = fit.paths, fit.paths.dictionary.elements, fit.found, TINY
    for path in range(paths.count):
        gain, response = get(fit.gains, path), paths.responses[path]
        if path and fit.coherent:
            add_into(gain, response, fit.candidates[first], elements)
        else:
            scale_into(gain, response, fit.candidates[fit.found], elements)
            fit.log_odds[fit.found] = log_odds
            fit.found += 1
    for row in range(first, fit.found):
        energy += dot(fit.candidates[row], fit.candidates[row], elements).real
    for row in range(first, fit.found):
        scale_into(1 / math.sqrt(energy), fit.candidates[row], fit.candidates[row], elements)
    if log_odds > fit.best:
        fit.best, fit.explained = log_odds, _beyond_chance(fit, left, paths.count)
