"""Reads a calibration in any of its forms as one thing: what each path multiplies the signal by."""

import logging
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .measured import PHASE_DEG, polar
from .reading.errors import InputError
from .reading.pickled import is_pickle, read_pickled_numbers
from .reading.sheet import Column, Sheet, open_sheet
from .schema import Array

log = logging.getLogger(__name__)


class _Form(NamedTuple):
    gain: Column
    phase: Column
    first_element: int

    @property
    def names(self) -> set[str]:
        return {self.gain.name, self.phase.name}


_ERRORS = _Form(Column("gain_db", -120, 120), PHASE_DEG, first_element=0)
_CORRECTIONS = _Form(
    Column("gain_cal_ratio", 1e-6, 1e6), PHASE_DEG._replace(name="phase_cal_deg"), first_element=1
)
_ELEMENT = Column("element", -1e9, 1e9, whole=True)
_COLUMNS = {_ELEMENT.name, *_ERRORS.names, *_CORRECTIONS.names}
_EXPECTED = (
    "expected the columns element, gain_db and phase_deg (measured errors), "
    "or element, gain_cal_ratio and phase_cal_deg (ADI's corrections)"
)


def read_calibration(
    paths: Sequence[Path], layout: Array, phase_sign: Callable[[], int]
) -> NDArray[np.complex128]:
    """Each element's complex error, from no file, one CSV, or ADI's pickles."""
    if not paths:
        return np.ones(layout.elements, np.complex128)
    if len(paths) == 1 and not is_pickle(paths[0]):
        form, gain, phase_deg = _read_csv(paths[0], layout)
    else:
        form, (gain, phase_deg) = _CORRECTIONS, _read_pickles(paths, layout)
    if form is _ERRORS:
        return polar(gain, phase_deg)
    # A correction undoes the error, and its degrees are the chip's own, whichever way they turn.
    return polar(-20 * np.log10(gain), -phase_sign() * phase_deg)


def _read_csv(path: Path, layout: Array) -> tuple[_Form, NDArray[np.float64], NDArray[np.float64]]:
    gain, phase_deg = np.ones(layout.elements), np.zeros(layout.elements)
    row_of: dict[int, int] = {}
    with open_sheet(path, _COLUMNS) as sheet:
        form = _form_of(sheet)
        first, last = form.first_element, form.first_element + layout.elements - 1
        counting = f"with {form.gain.name}, this profile's elements run from {first} to {last}"
        for row in sheet.rows():
            element = int(row.value(_ELEMENT))
            if not first <= element <= last:
                raise row.fault(f"there is no element {element}; {counting}")
            if element in row_of:
                raise row.fault(f"element {element} is already in row {row_of[element]}")
            row_of[element] = row.line
            if element - first not in layout.dead:
                gain[element - first] = row.value(form.gain)
                phase_deg[element - first] = row.value(form.phase)
    missing = [
        e for e in range(first, last + 1) if e not in row_of and e - first not in layout.dead
    ]
    if missing:
        listed = ", ".join(map(str, missing[:8])) + (", ..." if len(missing) > 8 else "")
        end = max(row_of.values(), default=sheet.file.header_line)
        raise InputError(f"{path}: ends at row {end} with no row for element {listed}; {counting}")
    return form, gain, phase_deg


def _form_of(sheet: Sheet) -> _Form:
    for form in (_ERRORS, _CORRECTIONS):
        if sheet.columns.keys() == {_ELEMENT.name, *form.names}:
            return form
    mixed = all(sheet.columns.keys() & form.names for form in (_ERRORS, _CORRECTIONS))
    raise sheet.fault(
        f"errors and corrections cannot be mixed; {_EXPECTED}" if mixed else _EXPECTED
    )


def _read_pickles(paths: Sequence[Path], layout: Array) -> list[NDArray[np.float64]]:
    """The gain ratios and the phase offsets. Only the files' names tell which is which."""
    receivers = [path for path in paths if len(paths) == 3 and "channel" in path.name.lower()]
    names = {path: path.name.lower() for path in paths if path not in receivers}
    gains = [p for p, name in names.items() if "gain" in name and not re.search("phase(?!r)", name)]
    phases = [p for p, name in names.items() if "phase" in name and "gain" not in name]
    if len(paths) - len(receivers) != 2 or len(gains) != 1 or len(phases) != 1:
        raise InputError(
            f"{', '.join(map(str, paths))}: a calibration is one CSV, or two pickles with gain in "
            'one name and phase in the other: ["gain_cal_val.pkl", "phase_cal_val.pkl"]. '
            '"channel_cal_val.pkl" may stand beside them'
        )
    corrections = [
        _read_pickle(gains[0], layout, _CORRECTIONS.gain),
        _read_pickle(phases[0], layout, _CORRECTIONS.phase),
    ]
    for path in receivers:
        _tell_receiver_gains(path)
    return corrections


def _tell_receiver_gains(path: Path) -> None:
    """ADI measures the other two with these applied in the radio, so no code may repeat them."""
    gains_db = read_pickled_numbers(path)
    if len(gains_db) != 2 or not all(abs(gain) <= _ERRORS.gain.most for gain in gains_db):
        raise InputError(f"{path}: expected two gains in dB, one for each of the radio's receivers")
    if any(gains_db):
        log.warning(
            "%s: these gains belong in the radio, and change no code: add %.3g dB to the gain of "
            "its receiver 0 and %.3g dB to that of receiver 1, as ADI's examples do",
            path,
            *gains_db,
        )


def _read_pickle(path: Path, layout: Array, column: Column) -> NDArray[np.float64]:
    least, most = column.least, column.most
    values = np.array(read_pickled_numbers(path))
    if len(values) != layout.elements:
        raise InputError(f"{path}: {len(values)} entries for {layout.elements} elements")
    values[list(layout.dead)] = 1
    for entry, value in enumerate(values, 1):
        if not least <= value <= most:
            cause = f"outside {least:g} to {most:g}" if np.isfinite(value) else "not finite"
            raise InputError(f"{path}: entry {entry} of {len(values)} is {value:g}, {cause}")
    return values
