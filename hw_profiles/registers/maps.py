"""A profile's register map: the bytes of one beam, and of a table in the beam memory."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..reading.errors import InputError
from ..schema import Registers
from .frames import Integers
from .layout import ChipFrame, Layout, Parts, lay_out
from .wiring import WIRING_NAMES, Wiring, resolve_wiring

Selects = tuple[tuple[bytes, ...], ...]  # [chip select][frame]


@dataclass(frozen=True, eq=False)
class TableMap:
    """A table of one length, in either half of the beam memory."""

    layout: Layout  # a turn is a half, and a copy is an entry
    first_slots: tuple[int, int]
    select: tuple[list[ChipFrame], ...]  # [half]: the frames that put its first slot on the air
    power_up: list[ChipFrame]

    def encode(self, states: Integers) -> list[list[bytes]]:
        """[half][chip select], for the states [entry, element]."""
        return [self.layout.encode(states, half) for half in (0, 1)]


@dataclass(frozen=True, eq=False)
class RegisterMap:
    keys: Registers
    wiring: Wiring
    codes: dict[str, Integers]  # [field][state]
    source: str
    layout: Layout  # of a beam's `writes`: a turn for each slot
    power_up_frames: list[ChipFrame]

    @property
    def power_up(self) -> Selects:
        return self.by_chip_select(self.power_up_frames)

    def by_chip_select(self, frames: Iterable[ChipFrame]) -> Selects:
        selects: list[list[bytes]] = [[] for _ in self.wiring.chips]
        for frame in frames:
            selects[frame.chip_select].append(frame.data)
        return tuple(map(tuple, selects))

    def table_map(self, entries: int) -> TableMap | None:
        """None without a beam memory. A table that does not fit raises InputError."""
        memory = self.keys.memory
        if memory is None:
            return None
        half = memory.slots // 2
        if entries > half:
            raise InputError(
                f"beam.table: beam.scan_deg has {entries} directions, but a table goes into half "
                f"of the beam memory of {self.source}, which is {half} of {memory.slots} slots"
            )
        first_slots = (memory.first_slot, memory.first_slot + half)
        slots = [first + entry for first in first_slots for entry in range(entries)]
        section = f"{self.source}: registers.memory"
        parts = Parts(self.keys, self.wiring, self.codes, slots, section)
        turns = [list(range(start, start + entries)) for start in (0, entries)]
        layout = lay_out(memory, (), parts, turns)
        pointers = Parts(self.keys, self.wiring, self.codes, first_slots, section)
        select = tuple(pointers.for_chips("select", memory.select))
        if select[0] == select[1]:
            raise InputError(f"{section}.select: no frame carries slot")
        once = Parts(self.keys, self.wiring, self.codes, (), section)
        (power_up,) = once.for_chips("power_up", memory.power_up)
        return TableMap(layout, first_slots, select, [*self.power_up_frames, *power_up])


def compile_registers(
    keys: Registers, elements: int, fields: tuple[str, ...], state_codes: Integers, source: str
) -> RegisterMap:
    """The encoder for `keys`. A fault raises InputError, which names `source` and the key."""
    names = [*fields, *WIRING_NAMES, "slot", *keys.lookup]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{source}: registers: the name {twice[0]} would have two meanings")
    wiring = resolve_wiring(keys, elements, source)
    codes = dict(zip(fields, state_codes.T, strict=True))
    slots = keys.slots if keys.staging_slot is None else (*keys.slots, keys.staging_slot)
    parts = Parts(keys, wiring, codes, slots, f"{source}: registers")
    staging = [] if keys.staging_slot is None else [len(slots) - 1]
    turns = [[*staging, slot] for slot in range(len(keys.slots) or 1)]
    layout = lay_out(keys, keys.latch, parts, turns)
    power_up = parts.for_chips("power_up", keys.power_up)[0]
    return RegisterMap(keys, wiring, codes, source, layout, power_up)
