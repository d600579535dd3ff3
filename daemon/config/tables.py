"""Whether the configured sweep fits a table, and the front end's beam memory."""

from ...hw_profiles import FrontEnd
from ...hw_profiles.reading.errors import InputError
from ...hw_profiles.registers.maps import TableMap
from .schema import Config

MAX_ENTRIES = 256


def check_entries(entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise InputError(
            f"beam.table: beam.scan_deg has {entries:,} directions, but a table holds at most "
            f"{MAX_ENTRIES}"
        )


def configured_table_map(config: Config, front_end: FrontEnd) -> TableMap | None:
    """Where `beam.table` goes in the beam memory, if there are both. It must fit."""
    if not config.beam.table:
        return None
    entries, registers = len(config.beam.scan_deg), front_end.registers
    table_map = registers.table_map(entries) if registers else None
    check_entries(entries)
    return table_map
