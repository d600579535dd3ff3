"""Turns a profile's phase, gain, I/Q and measured sections into one table of complex responses."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .measured import read_state_table
from .reading.errors import InputError
from .schema import MAX_GAIN_DB, MAX_RESPONSES, MAX_STATES, Gain, Iq, Phase, Profile


class StateTable(NamedTuple):
    fields: tuple[str, ...]
    codes: NDArray[np.int64]  # [state, field]
    responses: NDArray[np.complex128]  # [1, state] if shared, else [element, state]


def build_states(profile: Profile, source: str) -> StateTable:
    """Every state of an element, scaled so that the strongest response has magnitude 1."""
    if profile.phase:
        table = _phase_states(profile.phase, profile, source)
    elif profile.iq:
        table = _iq_states(profile.iq)
    elif profile.states:
        fields = profile.states.fields
        measured = read_state_table(Path(profile.states.table), fields, profile.array)
        table = StateTable(fields, *measured)
    else:
        return StateTable((), np.zeros((0, 0), np.int64), np.zeros((1, 0), np.complex128))
    if phase_sign(profile) < 0:
        table = table._replace(responses=table.responses.conj())
    if profile.gain:
        table = _combine(table, _gain_states(profile.gain, profile, source), np.multiply, source)
    if len(set(table.fields)) < len(table.fields):
        raise InputError(f"{source}: states.fields: a name is used twice in {table.fields}")
    strongest = np.abs(table.responses).max()
    if strongest == 0:
        raise InputError(f"{source}: no state passes any signal")
    return table._replace(responses=table.responses / strongest)


def phase_sign(profile: Profile) -> int:
    section = profile.phase or profile.iq or profile.states
    return section.sign if section else 1


def _phase_states(phase: Phase, profile: Profile, source: str) -> StateTable:
    if phase.table is not None:
        codes, responses = read_state_table(
            Path(phase.table), ("phase",), profile.array, bits=phase.bits
        )
    else:
        assert phase.bits is not None
        codes = np.arange(1 << phase.bits)[:, None]
        responses = np.exp(1j * np.radians(codes.T * (phase.step_deg or 360 / len(codes))))
    if phase.shifters == 1:
        return StateTable(("phase",), codes, responses)
    first, second = (StateTable((name,), codes, responses) for name in ("phase_a", "phase_b"))
    summed = _combine(first, second, np.add, source)
    # Opposed shifters cancel, but for a rounding error whose phase means nothing.
    summed.responses[np.abs(summed.responses) < 1e-12 * np.abs(responses).max()] = 0
    return summed


def _iq_states(iq: Iq) -> StateTable:
    codes = np.arange(1 << iq.bits)
    half = len(codes) // 2
    level = {
        "offset_binary": codes - (half - 0.5),
        "twos_complement": np.where(codes < half, codes, codes - 2 * half),
        "sign_magnitude": np.where(codes < half, codes, half - codes),
    }[iq.coding].astype(np.complex128)
    pairs = _pairs(codes[:, None], codes[:, None])
    return StateTable(("i", "q"), pairs, (level[pairs[:, 0]] + 1j * level[pairs[:, 1]])[None])


def _gain_states(gain: Gain, profile: Profile, source: str) -> StateTable:
    if gain.table is not None:
        measured = read_state_table(Path(gain.table), ("gain",), profile.array, bits=gain.bits)
        return StateTable(("gain",), *measured)
    if gain.levels is not None:
        codes, gain_db = map(np.array, zip(*sorted(gain.levels), strict=True))
        if (repeated := codes[1:][np.diff(codes) == 0]).size:
            raise InputError(f"{source}: gain.levels: code {repeated[0]} is given twice")
        if gain.bits is not None and codes[-1] >> gain.bits:
            raise InputError(
                f"{source}: gain.levels: code {codes[-1]} does not fit {gain.bits} bits"
            )
    else:
        assert gain.bits is not None and gain.step_db is not None
        codes = np.arange(1 << gain.bits)
        gain_db = codes * gain.step_db
    amplitudes = 10 ** ((gain_db - gain_db.max()) / 20)
    amplitudes[gain_db < gain_db.max() - MAX_GAIN_DB] = 0
    return StateTable(("gain",), codes[:, None], amplitudes[None].astype(np.complex128))


def _combine(first: StateTable, second: StateTable, join: np.ufunc, source: str) -> StateTable:
    """Every state of `first` with every state of `second`."""
    states = len(first.codes) * len(second.codes)
    tables = max(len(first.responses), len(second.responses))
    fields = first.fields + second.fields
    if states > MAX_STATES:
        raise InputError(
            f"{source}: {' and '.join(fields)} make {states:,} states; the limit is {MAX_STATES:,}"
        )
    if tables * states > MAX_RESPONSES:
        raise InputError(
            f"{source}: {tables} tables of {states:,} states; the limit is {MAX_RESPONSES:,} in all"
        )
    responses = join(first.responses[:, :, None], second.responses[:, None, :])
    return StateTable(fields, _pairs(first.codes, second.codes), responses.reshape(tables, states))


def _pairs(first: NDArray[np.int64], second: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.hstack([np.repeat(first, len(second), axis=0), np.tile(second, (len(first), 1))])
