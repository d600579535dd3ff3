"""A file of probes: a row for each, in the front end's codes or as commanded weights."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..kernels.arrays.model import Complexes
from ..kernels.readings import MOST_PROBES
from .front_end import FrontEnd
from .measured import GAIN_DB, PHASE_DEG, polar
from .reading.delimited import CsvFile, open_csv
from .reading.errors import InputError
from .reading.headers import column_name, numbered_columns
from .reading.records import listing
from .reading.sheet import Column, Sheet
from .schema import MAX_CODE

log = logging.getLogger(__name__)

Codes = NDArray[np.int64]

_RE, _IM = Column("re", -1e30, 1e30), Column("im", -1e30, 1e30)
_SPELLINGS = {
    PHASE_DEG: r"(phase|angle|ang)(deg|rad)",
    GAIN_DB: r"(gain|mag|magnitude|amp|amplitude|logmag)db",
    _RE: r"re|real",
    _IM: r"im|imag|imaginary",
}
# Read as absent, such a column would make every probe another beam.
_LOOKALIKE = r"code.*|(phase|gain|mag|amp|att).*"
_WEIGHTS = r"w(?:eights?)?(re|real|im|imag)"  # as replay writes them
_ROW_LABELS = ("probe", "index", "beam", "sector", "seq")


def with_probes(front_end: FrontEnd, path: Path) -> FrontEnd:
    """The front end with the driven beams that the file lists."""
    with open_csv(path, lambda names: bool(_groups(names, front_end))) as file:
        columns, sheet = _sheet(file, front_end)
        flat = [
            column._replace(name=f"{column.name}_{element}")
            for column in columns
            for element in range(front_end.elements)
        ]
        lines: list[int] = []
        values = []
        for row in sheet.rows():
            if len(lines) == MOST_PROBES:
                raise row.fault(f"more than the limit of {MOST_PROBES:,} probes")
            lines.append(row.line)
            values.append([row.value(column) for column in flat])
        if unread := [name for name in sheet.unread() if name not in _ROW_LABELS]:
            file.notes.append(f"not read: {listing(unread)}")
    if not lines:
        raise InputError(f"{path}: no rows under the header")
    parts = np.reshape(values, (len(lines), len(columns), -1)).swapaxes(0, 1)
    if columns[0].whole:
        probes = driven_by(front_end, _states(path, lines, front_end, parts.astype(np.int64)))
    elif columns[0] == _RE:
        probes = (parts[0] + 1j * parts[1]) * front_end.factors
    else:
        probes = polar(parts[1:].sum(axis=0), parts[0]) * front_end.factors
    if not probes.any():
        raise InputError(f"{path}: no probe drives a working element")
    for note in file.notes:
        log.warning("%s: %s", path, note)
    return replace(front_end, probes=probes, files=(*front_end.files, path))


def driven_by(front_end: FrontEnd, states: Codes) -> Complexes:
    """The driven beam of each row of states."""
    words = front_end.factors * front_end.tables[front_end.table_of, states]
    return np.asarray(words / np.linalg.norm(front_end.full_scale))


def nearest_states(front_end: FrontEnd, turns: Complexes) -> Codes:
    """For each [probe, element], the state nearest to that phase at full scale."""
    from scipy.spatial import KDTree

    states = np.zeros(turns.shape, np.int64)
    for number, table in enumerate(front_end.tables):
        tree = KDTree(np.column_stack([table.real, table.imag]))
        for element in np.flatnonzero(front_end.table_of == number):
            factor, size = front_end.factors[element], front_end.full_scale[element]
            wanted = turns[:, element] * (size / factor if factor else 0)
            states[:, element] = tree.query(np.column_stack([wanted.real, wanted.imag]))[1]
    return states


def _code_columns(front_end: FrontEnd) -> list[Column]:
    return [Column(f"code_{field}", 0, MAX_CODE, whole=True) for field in front_end.fields]


def _groups(names: list[str], front_end: FrontEnd) -> dict[str, Column | None]:
    """Each stem of the numbered columns that is a probe's, or looks it, and what it holds."""
    codes = {column_name(code.name).replace("_", ""): code for code in _code_columns(front_end)}
    known = {
        stem: codes.get(stem)
        or next((c for c, spelling in _SPELLINGS.items() if re.fullmatch(spelling, stem)), None)
        for stem in numbered_columns(names)
    }
    groups = {stem: c for stem, c in known.items() if c or re.fullmatch(_LOOKALIKE, stem)}
    parts = (found for stem in known if (found := re.fullmatch(_WEIGHTS, stem)))
    # Beside codes, weights only repeat them.
    return groups or {found[0]: _RE if found[1][0] == "r" else _IM for found in parts}


def _misfit(names: list[str], groups: dict[str, Column | None]) -> str:
    """The columns at fault, which may lie far along the header."""
    first = {stem: names[places[0][1]] for stem, places in numbered_columns(names).items()}
    if unknown := [first[stem] for stem, column in groups.items() if column is None]:
        return f"columns such as {listing(unknown)} name no known unit or field; "
    found = listing([first[stem] for stem in groups])
    return f"columns such as {found} do not make one set; " if groups else ""


def _sheet(file: CsvFile, front_end: FrontEnd) -> tuple[list[Column], Sheet]:
    """What each element has a column of, and those columns by their own names."""
    names, elements, sheet = file.header or [], front_end.elements, Sheet(file, {}, set())
    groups, codes = _groups(names, front_end), _code_columns(front_end)
    forms = [codes] * bool(codes) + [[PHASE_DEG], [PHASE_DEG, GAIN_DB], [_RE, _IM]]
    form = next((f for f in forms if len(f) == len(groups) and {*f} == {*groups.values()}), None)
    if form is None:
        own = " and ".join(f"{code.name}_0, …" for code in codes)
        raise sheet.fault(
            f"{_misfit(names, groups)}expected one set of columns, with one for each element: "
            + (f"{own}; or " if codes else f"{front_end.name} has no codes, so ")
            + "phase_deg_0, … and perhaps gain_db_0, …; or re_0, im_0, …"
        )
    for stem, places in numbered_columns(names).items():
        if (column := groups.get(stem)) is None:
            continue
        numbers = [number for number, _ in places]
        if numbers not in (list(range(elements)), list(range(1, elements + 1))):
            raise sheet.fault(
                f"{len(numbers)} columns of {column.name}, from {numbers[0]} to {numbers[-1]}, but "
                f"{front_end.name} needs one for each element from 0 to {elements - 1}"
            )
        own_names = {f"{column.name}_{element}": at for element, (_, at) in enumerate(places)}
        sheet.columns |= own_names
        if column == PHASE_DEG and stem.endswith("rad"):
            sheet.in_radians.update(own_names)
    return form, sheet


def _states(path: Path, lines: list[int], front_end: FrontEnd, codes: Codes) -> Codes:
    """[probe, element], from the codes [field, probe, element]."""
    state_of = {tuple(row): state for state, row in enumerate(front_end.state_codes.tolist())}
    states = np.zeros(codes.shape[1:], np.int64)
    for probe, row in enumerate(codes.transpose(1, 2, 0).tolist()):
        found = [state_of.get(tuple(own), -1) for own in row]
        if -1 in found:
            element = found.index(-1)
            pairs = zip(front_end.fields, row[element], strict=True)
            named = " with ".join(f"code_{field}_{element} = {code}" for field, code in pairs)
            raise InputError(f"{path}: row {lines[probe]}: {front_end.name} has no state {named}")
        states[probe] = found
    return states
