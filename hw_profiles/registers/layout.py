"""Lays a profile's frames out once, so that encoding a beam is one gather and one scatter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..reading.errors import InputError
from ..schema import Memory, Registers
from .frames import BitField, Integers, parse_frame
from .wiring import Wiring

MAX_ELEMENT_BITS = 256  # in all the frames of one element, or of one chip
MAX_TEMPLATE_BITS = 1 << 23  # bits of frames × elements × slots
MAX_TABLE_BITS = 1 << 26  # bits that a state sets × states

Bits = NDArray[np.uint8]


class ChipFrame(NamedTuple):
    chip_select: int
    chip_address: int
    data: bytes


class FramePlace(NamedTuple):
    """Where a frame lies in the bytes of all chip selects, end to end."""

    chip_select: int
    chip_address: int
    start: int
    stop: int
    copy: int
    latches: bool


@dataclass(frozen=True, eq=False)
class Layout:
    """Constant templates, into which each element's state is copied.

    The arrays count in bytes. Where a byte mixes a state with anything that differs between
    elements, as in a chain of 6-bit shift registers, they count in bits, and are packed last.
    """

    templates: tuple[NDArray[np.uint8], ...]  # one for each turn
    state_units: NDArray[np.uint8]  # [state, unit]
    positions: Integers  # [copy, element, unit]; a copy is a staging slot, or a table's entry
    in_bits: bool
    spans: tuple[slice, ...]  # the bytes of each chip select
    places: tuple[FramePlace, ...]
    addressed: bool  # each frame names its own register, so that an unchanged one can be left out

    def encode(self, states: Integers, turn: int) -> list[bytes]:
        """The bytes of each chip select. `states` is [element], or [copy, element]."""
        units = self.templates[turn % len(self.templates)].copy()
        units[self.positions] = self.state_units.take(states, 0)
        message = (np.packbits(units) if self.in_bits else units).tobytes()
        return [message[span] for span in self.spans]

    def moved(self, message: bytes, turn: int) -> bytes:
        """The same beam as `message` holds, in the slot of another turn."""
        given = np.frombuffer(message, np.uint8)
        units = self.templates[turn % len(self.templates)].copy()
        units[self.positions] = (np.unpackbits(given) if self.in_bits else given)[self.positions]
        return (np.packbits(units) if self.in_bits else units).tobytes()

    def split(self, writes: Sequence[bytes]) -> list[ChipFrame]:
        message = b"".join(writes)
        return [
            ChipFrame(p.chip_select, p.chip_address, message[p.start : p.stop]) for p in self.places
        ]


class _Part(NamedTuple):
    """A frame, or a piece of a burst, as each element would send it."""

    constants: Bits  # [slot, element, bit], with zeros where the state goes
    offsets: Integers  # the bits that the state sets
    state_bits: Bits  # [state, offset]


_Frame = list[tuple[_Part, int]]  # parts in order, each with its element


class Parts:
    """Evaluates the text of frames for every slot, element and state."""

    def __init__(
        self,
        keys: Registers,
        wiring: Wiring,
        codes: dict[str, Integers],
        slots: Sequence[int],
        section: str,
    ) -> None:
        """`section` is what messages call the file and the table that holds the frames."""
        self.section, self.wiring, self.codes = section, wiring, codes
        self.states = len(next(iter(codes.values())))
        self.lookups = {name: np.array(table, np.int64) for name, table in keys.lookup.items()}
        self.slots = list(slots or (0,))
        self.shape = (len(self.slots), len(wiring.channel))
        self.wires = {name: np.tile(wire, len(self.slots)) for name, wire in wiring.named().items()}
        if slots:
            self.wires["slot"] = np.repeat(self.slots, len(wiring.channel))
        self.used_names: set[str] = set()

    def frames(self, key: str, texts: tuple[str, ...], *, per_element: bool) -> list[_Part]:
        parts = self.pieces(key, texts, per_element=per_element)
        for text, part in zip(texts, parts, strict=True):
            _require_whole_bytes(part.constants.shape[2], f"{self.section}.{key}: {text!r}")
        return parts

    def for_chips(self, key: str, texts: tuple[str, ...]) -> list[list[ChipFrame]]:
        """[slot][frame]: frames that carry no codes, for each chip in turn."""
        parts = self.frames(key, texts, per_element=False)
        return [
            [
                ChipFrame(
                    select,
                    self.wiring.chip_address[chip[0]],
                    np.packbits(part.constants[slot, chip[0]]).tobytes(),
                )
                for select, chips in enumerate(self.wiring.chips)
                for chip in chips
                for part in parts
            ]
            for slot in range(len(self.slots))
        ]

    def pieces(self, key: str, texts: tuple[str, ...], *, per_element: bool) -> list[_Part]:
        place = f"{self.section}.{key}"
        frames = [parse_frame(text, place) for text in texts]
        width = sum(field.width for frame in frames for field in frame)
        if per_element and width > MAX_ELEMENT_BITS:
            raise InputError(f"{place}: {width} bits; the limit is {MAX_ELEMENT_BITS} an element")
        if width * self.shape[0] * self.shape[1] > MAX_TEMPLATE_BITS:
            raise InputError(f"{place}: too many bits for so many slots and elements")
        coded = sum(f.width for frame in frames for f in frame if f.names & self.codes.keys())
        if coded * self.states > MAX_TABLE_BITS:
            raise InputError(f"{place}: too many bits of codes for {self.states:,} states")
        return [self._part(frame, per_element) for frame in frames]

    def _part(self, frame: list[BitField], per_element: bool) -> _Part:
        constants = np.zeros((*self.shape, sum(field.width for field in frame)), np.uint8)
        offsets: list[int] = []
        state_bits = [np.zeros((self.states, 0), np.uint8)]
        start = 0
        for field in frame:
            self._check_names(field, per_element)
            stop = start + field.width
            if field.names & self.codes.keys():
                offsets += range(start, stop)
                state_bits.append(field.bits(self.codes, self.lookups, self.states))
            else:
                bits = field.bits(self.wires, self.lookups, self.shape[0] * self.shape[1])
                constants[..., start:stop] = bits.reshape(*self.shape, -1)
            start = stop
        return _Part(constants, np.array(offsets, np.int64), np.hstack(state_bits))

    def _check_names(self, field: BitField, per_element: bool) -> None:
        known = [*self.codes, *self.wires]
        if not per_element:
            known = [name for name in self.wires if name not in ("element", "channel")]
        if unknown := field.names - {*known, *self.lookups}:
            raise InputError(
                f"{field.place}: {min(unknown)} is not known here; the names are {', '.join(known)}"
            )
        if field.names & self.codes.keys() and field.names & self.wires.keys():
            raise InputError(f"{field.place}: give codes and wiring in separate fields")
        self.used_names |= field.names


def lay_out(
    keys: Registers | Memory, latch: tuple[str, ...], parts: Parts, turns: list[list[int]]
) -> Layout:
    """Each turn lists the slots of its copies, by their place in `parts.slots`."""
    wiring, copies = parts.wiring, len(turns[0])
    selects = list(_beam_frames(keys, parts.frames("latch", latch, per_element=False), parts))
    _require_every_name(keys, parts)
    templates = np.array([_constant_bits(selects, turn) for turn in turns])
    positions, state_bits = _state_positions(selects, copies, len(wiring.channel))
    as_bytes = _in_bytes(templates, positions, state_bits)
    templates, positions, state_units = as_bytes or (templates, positions, state_bits)

    places, start, addressed = [], 0, True
    for select, frames in enumerate(selects):
        weights = len(frames) - len(latch) * len(wiring.chips[select])
        addressed &= _addressed(frames[:weights])
        for copy in range(copies):
            for index, frame in enumerate(frames):
                address, stop = wiring.chip_address[frame[0][1]], start + _width(frame) // 8
                places.append(FramePlace(select, address, start, stop, copy, index >= weights))
                start = stop
    sizes = (copies * sum(map(_width, frames)) // 8 for frames in selects)
    return Layout(
        tuple(templates),
        np.ascontiguousarray(state_units),
        np.ascontiguousarray(positions),
        in_bits=as_bytes is None,
        spans=tuple(slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))),
        places=tuple(places),
        addressed=addressed,
    )


def _addressed(frames: list[_Frame]) -> bool:
    """A frame without codes may be a command, and two that differ only in codes share a port."""
    coded = all(any(part.offsets.size for part, _ in frame) for frame in frames)
    return coded and len({_constant_bits([[f]], [0]).tobytes() for f in frames}) == len(frames)


def _beam_frames(
    keys: Registers | Memory, latch: list[_Part], parts: Parts
) -> Iterator[list[_Frame]]:
    """For each chip select: every chip's weights, and then every chip's latch."""
    each = parts.frames("each_element", keys.each_element, per_element=True)
    if keys.burst is not None:
        (word,) = parts.pieces("burst.each_element", (keys.burst.each_element,), per_element=True)
        (header,) = parts.pieces("burst.header", (keys.burst.header,), per_element=False)
        (trailer,) = parts.pieces("burst.trailer", (keys.burst.trailer,), per_element=False)
    for chips in parts.wiring.chips:
        frames: list[_Frame] = []
        for chip in chips:
            frames += [[(part, element)] for element in chip for part in each]
            if keys.burst is not None:
                words = [(word, element) for element in chip]
                frames.append([(header, chip[0]), *words, (trailer, chip[0])])
                _require_whole_bytes(_width(frames[-1]), f"{parts.section}.burst")
        yield frames + [[(part, chip[0])] for chip in chips for part in latch]


def _width(frame: _Frame) -> int:
    return sum(part.constants.shape[2] for part, _ in frame)


def _require_whole_bytes(bits: int, place: str) -> None:
    if bits % 8 or not bits:
        raise InputError(f"{place}: {bits} bits, but a frame must be one or more whole bytes")


def _require_every_name(keys: Registers | Memory, parts: Parts) -> None:
    """What no frame carries never reaches the chip, so the beam would not be the one reported."""
    wiring, used = parts.wiring, parts.used_names
    needed = [*parts.codes, *(["slot"] if keys.slots else [])]
    if "element" not in used:
        needed += ["chip_address"] if any(len(chips) > 1 for chips in wiring.chips) else []
        shared = any(len(chip) > 1 for chips in wiring.chips for chip in chips)
        needed += ["channel"] if shared and keys.burst is None else []
    if unused := [name for name in needed if name not in used]:
        raise InputError(f"{parts.section}: no frame carries {unused[0]}")


def _constant_bits(selects: list[list[_Frame]], turn: list[int]) -> Bits:
    return np.concatenate(
        [
            part.constants[slot, element]
            for frames in selects
            for slot in turn
            for frame in frames
            for part, element in frame
        ]
    )


def _state_positions(
    selects: list[list[_Frame]], copies: int, elements: int
) -> tuple[Integers, Bits]:
    """Where in a template each element's state goes [copy, element, bit], and with what bits."""
    positions: list[list[list[int]]] = [[[] for _ in range(elements)] for _ in range(copies)]
    state_bits, start = [], 0
    for frames in selects:
        for copy in range(copies):
            for part, element in (entry for frame in frames for entry in frame):
                positions[copy][element] += (start + part.offsets).tolist()
                if copy == element == 0:
                    state_bits.append(part.state_bits)
                start += part.constants.shape[2]
    return np.array(positions, np.int64), np.hstack(state_bits)


def _in_bytes(
    templates: Bits, positions: Integers, state_bits: Bits
) -> tuple[Bits, Integers, Bits] | None:
    """The same three arrays in bytes, if every element's bytes are laid out alike and unshared."""
    first = positions[0, 0]
    _, leaders, byte_of = np.unique(first // 8, return_index=True, return_inverse=True)
    byte_positions = positions[..., leaders] // 8
    packed = np.packbits(templates, axis=1)
    surroundings = packed[:, byte_positions]
    if (
        (positions != 8 * byte_positions[..., byte_of] + first % 8).any()
        or np.unique(byte_positions).size != byte_positions.size
        or (surroundings != surroundings[0, 0, 0]).any()
    ):
        return None
    spread = np.zeros((len(state_bits), 8 * len(leaders)), np.uint8)
    spread[:, 8 * byte_of + first % 8] = state_bits
    return packed, byte_positions, np.packbits(spread, axis=1) | surroundings[0, 0, 0]
