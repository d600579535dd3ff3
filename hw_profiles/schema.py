"""The keys of a profile file, with their defaults and bounds."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

MAX_ELEMENTS = 1024
MAX_COUPLING_ROWS = 1024
MAX_STATES = 1 << 20  # of one element
MAX_RESPONSES = 1 << 22  # over all elements, where each has a table of its own
MAX_CODE = (1 << 32) - 1
MAX_GAIN_DB = 300

Bits = Annotated[int, Meta(ge=1, le=20)]
Sign = Literal[1, -1]
Positive = Annotated[float, Meta(gt=0, le=1e6)]
Code = Annotated[int, Meta(ge=0, le=MAX_CODE)]
Decibels = Annotated[float, Meta(ge=-MAX_GAIN_DB, le=MAX_GAIN_DB)]
Name = Annotated[str, Meta(pattern=r"^[a-z][a-z0-9_]{0,31}\Z")]
Frame = Annotated[str, Meta(max_length=1000)]
Frames = Annotated[tuple[Frame, ...], Meta(max_length=64)]
Wire = Annotated[int, Meta(ge=0, le=MAX_ELEMENTS - 1)]
Side = Annotated[int, Meta(ge=1, le=MAX_ELEMENTS)]
Place = Annotated[float, Meta(ge=-1e6, le=1e6)]
Positions = Annotated[tuple[tuple[Place, Place], ...], Meta(min_length=2, max_length=MAX_ELEMENTS)]


class _Table(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    def _one_of(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise ValueError(f"give exactly one of {', '.join(keys)}")


class About(_Table, frozen=True):
    description: str = ""
    sources: tuple[str, ...] = ()
    unverified: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    power: Literal["total", "per_element"] | None = None  # the model that fits the hardware


class Array(_Table, frozen=True):
    elements: Annotated[int, Meta(ge=2, le=MAX_ELEMENTS)] = 0  # 0 until `counted`
    spacing: Positive | None = None
    spacing_mm: Positive | None = None
    carrier_ghz: Positive | None = None
    band_ghz: tuple[Positive, Positive] | None = None
    dead: tuple[Wire, ...] = ()
    columns: Side | None = None
    rows: Side | None = None
    positions: Positions | None = None
    positions_mm: Positions | None = None
    responses: Annotated[str, Meta(min_length=1)] | None = None

    def __post_init__(self) -> None:
        self._one_of("spacing", "spacing_mm", "positions", "positions_mm", "responses")
        is_even = not (self.listed_positions or self.responses)
        if (self.columns is None) != (self.rows is None):
            raise ValueError("give both columns and rows")
        if self.columns and not is_even:
            raise ValueError("columns and rows go with a spacing, not with positions or responses")
        if is_even and not (self.elements or self.columns):
            raise ValueError("give elements, or columns and rows")
        count = (self.columns or 0) * (self.rows or 0) or len(self.listed_positions)
        if self.columns and not 2 <= count <= MAX_ELEMENTS:
            raise ValueError(f"columns × rows is {count}, but must be 2 to {MAX_ELEMENTS}")
        if count or self.elements:
            self._check_count(count or self.elements)

    @property
    def listed_positions(self) -> tuple[tuple[float, float], ...]:
        return self.positions or self.positions_mm or ()

    def counted(self, count: int) -> "Array":
        """With the number of elements that its layout has."""
        self._check_count(count)
        return msgspec.structs.replace(self, elements=count)

    def _check_count(self, count: int) -> None:
        if self.elements not in (0, count):
            raise ValueError(f"elements is {self.elements}, but the layout has {count}")
        if self.dead and max(self.dead) >= count:
            raise ValueError(
                f"dead names element {max(self.dead)}, but they run from 0 to {count - 1}"
            )
        if count - len(set(self.dead)) < 2:
            raise ValueError("dead must leave at least two elements")


class Phase(_Table, frozen=True):
    bits: Bits | None = None
    step_deg: Annotated[float, Meta(gt=0, le=180)] | None = None
    table: str | None = None
    sign: Sign = 1
    shifters: Literal[1, 2] = 1

    def __post_init__(self) -> None:
        if self.table is None and self.bits is None:
            raise ValueError("give bits, or a table")
        if self.table is not None and self.step_deg is not None:
            raise ValueError("give step_deg or a table, not both")


class Gain(_Table, frozen=True):
    bits: Bits | None = None
    step_db: Decibels | None = None
    levels: Annotated[tuple[tuple[Code, Decibels], ...], Meta(min_length=1)] | None = None
    table: str | None = None

    def __post_init__(self) -> None:
        self._one_of("step_db", "levels", "table")
        if self.step_db is not None and self.bits is None:
            raise ValueError("step_db needs bits")
        if self.step_db == 0:
            raise ValueError("step_db cannot be 0; leave out [gain] for phase-only hardware")


class Iq(_Table, frozen=True):
    bits: Annotated[int, Meta(ge=1, le=10)]
    coding: Literal["offset_binary", "twos_complement", "sign_magnitude"] = "offset_binary"
    sign: Sign = 1


class MeasuredStates(_Table, frozen=True):
    table: str
    fields: Annotated[tuple[Name, ...], Meta(min_length=1, max_length=8)]
    sign: Sign = 1


class Burst(_Table, frozen=True):
    each_element: Frame
    header: Frame = ""
    trailer: Frame = ""


class Memory(_Table, frozen=True):
    slots: Annotated[int, Meta(ge=2, le=MAX_CODE)]
    select: Annotated[tuple[Frame, ...], Meta(min_length=1, max_length=64)]
    first_slot: Code = 0
    each_element: Frames = ()
    burst: Burst | None = None
    power_up: Frames = ()

    def __post_init__(self) -> None:
        _require_weights(self)


class Iio(_Table, frozen=True):
    devices: tuple[Annotated[str, Meta(pattern=r"^[!-~]{1,255}\Z")], ...]
    register_bits: Annotated[int, Meta(ge=1, le=32)]
    value_bits: Annotated[int, Meta(ge=1, le=32)]


class Registers(_Table, frozen=True):
    chip_select: Wire | tuple[Wire, ...] = 0
    chip_address: Wire | tuple[Wire, ...] = 0
    channel: tuple[Wire, ...] | None = None
    each_element: Frames = ()
    burst: Burst | None = None
    latch: Frames = ()
    power_up: Frames = ()
    slots: Annotated[tuple[Code, ...], Meta(max_length=256)] = ()
    staging_slot: Code | None = None
    lookup: dict[Name, tuple[Code, ...]] = {}
    memory: Memory | None = None
    iio: Iio | None = None

    def __post_init__(self) -> None:
        _require_weights(self)
        if self.staging_slot is not None and (not self.slots or self.staging_slot in self.slots):
            raise ValueError("staging_slot needs slots, and cannot be one of them")


def _require_weights(keys: Registers | Memory) -> None:
    if not keys.each_element and keys.burst is None:
        raise ValueError("give each_element, or a burst")


class Profile(_Table, frozen=True):
    array: Array
    extends: str | None = None
    about: About = About()
    phase: Phase | None = None
    gain: Gain | None = None
    iq: Iq | None = None
    states: MeasuredStates | None = None
    registers: Registers | None = None

    def __post_init__(self) -> None:
        steering = [name for name in ("phase", "iq", "states") if getattr(self, name)]
        if len(steering) > 1:
            raise ValueError(f"give [{steering[0]}] or [{steering[1]}], not both")
        if not steering and (self.gain or self.registers):
            section = "gain" if self.gain else "registers"
            raise ValueError(f"[{section}] needs [phase], [iq] or [states] beside it")
