"""A front end as plain values that need no file to come back. Recordings hold this form.

The register map is kept in the keys of a profile, and compiled again.
"""

from typing import Annotated, Any, Literal

import msgspec
import numpy as np
from msgspec import Meta

from ..kernels.readings import MOST_PROBES
from .front_end import Coupling, FrontEnd
from .packing import SOURCE, pack, unpack
from .reading.errors import InputError
from .reading.validation import validate
from .registers.maps import compile_registers
from .schema import (
    MAX_COUPLING_ROWS,
    MAX_ELEMENTS,
    MAX_RESPONSES,
    MAX_STATES,
    Name,
    Registers,
    Wire,
)
from .stored_array import array_from_plain, array_to_plain, table_to_plain

_Finite = Annotated[float, Meta(gt=0, le=1e300)]


class _Stored(msgspec.Struct, frozen=True):
    version: Literal[1]
    name: str
    carrier_ghz: _Finite | None
    fields: Annotated[tuple[Name, ...], Meta(max_length=16)]
    table_count: Annotated[int, Meta(ge=0, le=MAX_ELEMENTS)]
    state_count: Annotated[int, Meta(ge=0, le=MAX_STATES)]
    table_of: Annotated[tuple[Wire, ...], Meta(min_length=2, max_length=MAX_ELEMENTS)]
    factors: bytes  # complex128 [element]
    tables: bytes  # complex128 [table, state]
    state_codes: bytes  # uint32 [field, state]
    registers: Registers | None
    coupling_source: str | None = None
    coupling_rows: Annotated[int, Meta(ge=0, le=MAX_COUPLING_ROWS)] = 0
    coupling: bytes = b""  # complex128 [rx, element]
    probe_count: Annotated[int, Meta(ge=0, le=MOST_PROBES)] = 0
    probes: bytes = b""  # complex128 [probe, element]


def front_end_to_plain(front_end: FrontEnd) -> dict[str, Any]:
    stored = _Stored(
        version=1,
        name=front_end.name,
        carrier_ghz=None if front_end.carrier_ghz is None else float(front_end.carrier_ghz),
        fields=front_end.fields,
        table_count=front_end.tables.shape[0],
        state_count=front_end.tables.shape[1],
        table_of=tuple(front_end.table_of.tolist()),
        factors=pack(front_end.factors, "<c16"),
        tables=pack(front_end.tables, "<c16"),
        state_codes=pack(front_end.state_codes.T, "<u4"),
        registers=None if front_end.registers is None else front_end.registers.keys,
        probe_count=front_end.probe_count,
        probes=b"" if front_end.probes is None else pack(front_end.probes, "<c16"),
    )
    if front_end.coupling is not None:
        source, matrix = front_end.coupling
        stored = msgspec.structs.replace(
            stored,
            coupling_source=source,
            coupling_rows=len(matrix),
            coupling=pack(matrix, "<c16"),
        )
    plain: dict[str, Any] = msgspec.to_builtins(stored, builtin_types=[bytes])
    return plain | array_to_plain(front_end.array) | table_to_plain(front_end.array)


def front_end_from_plain(plain: Any) -> FrontEnd:
    """The inverse of `front_end_to_plain`. It checks every size and index: the kernels do not."""
    stored = validate(plain, _Stored, SOURCE)
    elements, states, fields = len(stored.table_of), stored.state_count, stored.fields
    if stored.table_count * states > MAX_RESPONSES:
        raise InputError(f"{SOURCE}: tables: more than {MAX_RESPONSES:,} responses")
    if max(stored.table_of) >= max(stored.table_count, 0 if states else 1):
        raise InputError(f"{SOURCE}: table_of: there is no table {max(stored.table_of)}")
    if bool(states) != bool(fields) or len(set(fields)) < len(fields):
        raise InputError(f"{SOURCE}: fields: {fields} do not go with {states} states")
    if stored.registers is not None and not states:
        raise InputError(f"{SOURCE}: registers: ideal weights have no codes to write")

    factors = unpack(stored, "factors", "<c16", (elements,)).astype(np.complex128)
    tables = unpack(stored, "tables", "<c16", (stored.table_count, states)).astype(np.complex128)
    codes = unpack(stored, "state_codes", "<u4", (len(fields), states)).T.astype(np.int64, "C")
    if not factors.any() or (states and not tables.any()):
        raise InputError(f"{SOURCE}: no element passes any signal")
    probes = None
    if stored.probe_count:
        shape = stored.probe_count, elements
        probes = unpack(stored, "probes", "<c16", shape).astype(np.complex128)
        if not probes.any():
            raise InputError(f"{SOURCE}: probes: none drives an element")
    registers = None
    if stored.registers is not None:
        registers = compile_registers(stored.registers, elements, fields, codes, SOURCE)
    coupling = None
    if stored.coupling_source is not None:
        matrix = unpack(stored, "coupling", "<c16", (max(stored.coupling_rows, 1), elements))
        coupling = Coupling(stored.coupling_source, matrix)
    return FrontEnd(
        stored.name,
        array_from_plain(plain | {"elements": elements}),
        tables,
        np.array(stored.table_of, np.int64),
        factors,
        fields,
        codes,
        registers,
        stored.carrier_ghz,
        coupling=coupling,
        probes=probes,
    )
