"""Measured state tables: a CSV row for each state, shared or for each element."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .reading.errors import InputError
from .reading.sheet import Column, Sheet, open_sheet
from .schema import MAX_CODE, MAX_GAIN_DB, MAX_RESPONSES, MAX_STATES, Array

MAX_TABLE_BYTES = 128 << 20
GAIN_DB = Column("gain_db", -MAX_GAIN_DB, MAX_GAIN_DB)
PHASE_DEG = Column("phase_deg", -1e6, 1e6)

_MEASURES = (GAIN_DB.name, PHASE_DEG.name)
_LOOKALIKES = {"gain_db": ("gain", "mag", "amp", "loss"), "phase_deg": ("phase",)}


def polar(gain_db: NDArray[np.float64], phase_deg: NDArray[np.float64]) -> NDArray[np.complex128]:
    return np.asarray(10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg)), np.complex128)


def read_state_table(
    path: Path, fields: tuple[str, ...], layout: Array, bits: int | None = None
) -> tuple[NDArray[np.int64], NDArray[np.complex128]]:
    """The codes [state, field] in ascending order, and responses [1 or element, state]."""
    if reserved := set(fields) & {"element", *_MEASURES}:
        raise InputError(f"{path}: {min(reserved)} cannot be the name of a field")
    if path.is_file() and path.stat().st_size > MAX_TABLE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_TABLE_BYTES >> 20} MiB")
    with open_sheet(path, {"element", "code", *fields, *_MEASURES}) as sheet:
        shared = "element" not in sheet.columns
        most_code = MAX_CODE if bits is None else (1 << bits) - 1
        code_columns = [Column(name, 0, most_code, True) for name in _code_columns(sheet, fields)]
        element = Column("element", 0, layout.elements - 1, whole=True)
        most_rows = MAX_STATES if shared else MAX_RESPONSES
        read = _read_columns(sheet, [element, *code_columns, GAIN_DB, PHASE_DEG], most_rows)
    lines, elements, *code_values = read[:-2].astype(np.int64)
    codes, states = _distinct_codes(code_values)
    tables = 1 if shared else layout.elements
    if len(codes) > MAX_STATES or tables * len(codes) > MAX_RESPONSES:
        raise InputError(
            f"{path}: {tables} tables of {len(codes):,} states; the limits are {MAX_STATES:,} "
            f"a table and {MAX_RESPONSES:,} in all"
        )

    def describe(cell: int) -> str:
        element, state = divmod(cell, len(codes))
        named = [f"{field} {code}" for field, code in zip(fields, codes[state], strict=True)]
        return ", ".join(named if shared else [f"element {element}", *named])

    cells = elements * len(codes) + states
    counts = np.bincount(cells, minlength=tables * len(codes))
    if counts.max() > 1:
        cell = int(np.argmax(counts > 1))
        first, second = lines[cells == cell][:2]
        raise InputError(f"{path}: row {second}: {describe(cell)} is already in row {first}")
    absent = (counts == 0).reshape(tables, -1)
    absent[[] if shared else list(layout.dead)] = False
    if absent.any():
        raise InputError(f"{path}: no row for {describe(int(np.argmax(absent)))}")

    responses = np.zeros(len(counts), np.complex128)
    responses[cells] = polar(*read[-2:])
    by_element = responses.reshape(tables, -1)
    if not shared and layout.dead:
        # A dead element's table only picks its quietest state, so the living stand in for it.
        living = np.delete(by_element, layout.dead, axis=0)
        by_element[list(layout.dead)] = np.abs(living).mean(axis=0)
    return codes, by_element


def _read_columns(sheet: Sheet, columns: list[Column], most_rows: int) -> NDArray[np.float64]:
    """[1 + column, row]: the line numbers, then each column, with zeros for one that is absent."""
    present = [index for index, column in enumerate(columns) if column.name in sheet.columns]
    blocks, rows = [], 0
    for block in sheet.numbers([columns[index] for index in present]):
        blocks.append(block)
        rows += len(block)
        if rows > most_rows:
            raise InputError(f"{sheet.file.path}: more than the limit of {most_rows:,} rows")
    if not rows:
        raise InputError(f"{sheet.file.path}: no rows under the header")
    read = np.zeros((1 + len(columns), rows))
    read[[0, *(1 + index for index in present)]] = np.concatenate(blocks).T
    return read


def _distinct_codes(
    fields: list[NDArray[np.int64]],
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The distinct states' codes in order, and each row's state: np.unique by rows, but quick."""
    states = np.zeros(len(fields[0]), np.int64)
    for codes in fields:
        keys = states * (MAX_CODE + 1) + codes
        _, first_rows, states = np.unique(keys, return_index=True, return_inverse=True)
    return np.column_stack(fields)[first_rows], states


def _code_columns(sheet: Sheet, fields: tuple[str, ...]) -> tuple[str, ...]:
    """A lone field's column may be called `code`. Only a gain table may leave out the phase."""
    columns = ("code",) if len(fields) == 1 and "code" in sheet.columns else fields
    measure = "gain_db" if fields == ("gain",) else "phase_deg"
    if not {*columns, measure} <= sheet.columns.keys():
        wanted = "code" if len(fields) == 1 else ", ".join(fields)
        raise sheet.fault(f"expected the columns {wanted} and {measure}")
    # A misspelt optional column would otherwise be read as all zeros.
    for name, stems in _LOOKALIKES.items():
        for index, found in enumerate(sheet.file.header or ()):
            unread = index not in sheet.columns.values()
            if name not in sheet.columns and unread and any(stem in found for stem in stems):
                raise sheet.fault(f"call {found} {name} to have it read, or remove it")
    return columns
