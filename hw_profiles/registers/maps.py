"""Lays a profile's frames out once, so that encoding a beam is one gather and one scatter."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..reading.errors import InputError
from ..schema import Registers
from .frames import BitField, Integers, parse_frame
from .wiring import WIRING_NAMES, Wiring, resolve_wiring

MAX_ELEMENT_BITS = 256  # in all the frames of one element, or of one chip
MAX_TEMPLATE_BITS = 1 << 23  # bits of frames × elements × slots
MAX_TABLE_BITS = 1 << 26  # bits that a state sets × states

Bits = NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class RegisterMap:
    """A beam's `writes`: a constant template, into which each element's state is copied.

    The arrays count in bytes. Where a byte mixes a state with anything that differs between
    elements, as in a chain of 6-bit shift registers, they count in bits, and are packed last.
    """

    keys: Registers
    wiring: Wiring
    templates: tuple[NDArray[np.uint8], ...]  # one for each slot, used in turn
    state_units: NDArray[np.uint8]  # [state, unit]
    positions: Integers  # [copy, element, unit], within a template; a staging slot is a copy
    in_bits: bool
    spans: tuple[slice, ...]  # the bytes of each chip select
    frame_bytes: tuple[tuple[int, ...], ...]  # [chip select][frame]
    power_up: tuple[tuple[bytes, ...], ...]  # [chip select][frame]

    def encode(self, states: Integers, beams_sent: int) -> list[bytes]:
        units = self.templates[beams_sent % len(self.templates)].copy()
        units[self.positions] = self.state_units.take(states, 0)
        message = (np.packbits(units) if self.in_bits else units).tobytes()
        return [message[span] for span in self.spans]


class _Part(NamedTuple):
    """A frame, or a piece of a burst, as each element would send it."""

    constants: Bits  # [slot, element, bit], with zeros where the state goes
    offsets: Integers  # the bits that the state sets
    state_bits: Bits  # [state, offset]


_Frame = list[tuple[_Part, int]]  # parts in order, each with its element


class _Parts:
    """Evaluates the text of frames for every slot, element and state."""

    def __init__(
        self, keys: Registers, wiring: Wiring, codes: dict[str, Integers], source: str
    ) -> None:
        self.source, self.codes = source, codes
        self.states = len(next(iter(codes.values())))
        self.lookups = {name: np.array(table, np.int64) for name, table in keys.lookup.items()}
        self.slots = list(keys.slots or (0,))
        if keys.staging_slot is not None:
            self.slots.append(keys.staging_slot)
        self.shape = (len(self.slots), len(wiring.channel))
        self.wires = {name: np.tile(wire, len(self.slots)) for name, wire in wiring.named().items()}
        if keys.slots:
            self.wires["slot"] = np.repeat(self.slots, len(wiring.channel))
        self.used_names: set[str] = set()

    def frames(self, key: str, texts: tuple[str, ...], *, per_element: bool) -> list[_Part]:
        parts = self.pieces(key, texts, per_element=per_element)
        for text, part in zip(texts, parts, strict=True):
            _require_whole_bytes(
                part.constants.shape[2], f"{self.source}: registers.{key}: {text!r}"
            )
        return parts

    def pieces(self, key: str, texts: tuple[str, ...], *, per_element: bool) -> list[_Part]:
        place = f"{self.source}: registers.{key}"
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


def compile_registers(
    keys: Registers, elements: int, fields: tuple[str, ...], state_codes: Integers, source: str
) -> RegisterMap:
    """The encoder for `keys`. A fault raises InputError, which names `source` and the key."""
    names = [*fields, *WIRING_NAMES, "slot", *keys.lookup]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{source}: registers: the name {twice[0]} would have two meanings")
    wiring = resolve_wiring(keys, elements, source)
    parts = _Parts(keys, wiring, dict(zip(fields, state_codes.T, strict=True)), source)
    selects = list(_beam_frames(keys, wiring, parts))
    _require_every_name(keys, wiring, fields, parts.used_names, source)

    staging = [] if keys.staging_slot is None else [len(parts.slots) - 1]
    turns = [[*staging, slot] for slot in range(len(parts.slots) - len(staging))]
    templates = np.array([_constant_bits(selects, turn) for turn in turns])
    positions, state_bits = _state_positions(selects, len(turns[0]), elements)
    as_bytes = _in_bytes(templates, positions, state_bits)
    templates, positions, state_units = as_bytes or (templates, positions, state_bits)

    sizes = [tuple(_width(frame) // 8 for frame in frames) * len(turns[0]) for frames in selects]
    power_up = parts.frames("power_up", keys.power_up, per_element=False)
    return RegisterMap(
        keys,
        wiring,
        tuple(templates),
        np.ascontiguousarray(state_units),
        np.ascontiguousarray(positions),
        in_bits=as_bytes is None,
        spans=tuple(slice(*ends) for ends in pairwise(accumulate(map(sum, sizes), initial=0))),
        frame_bytes=tuple(sizes),
        power_up=tuple(
            tuple(
                np.packbits(p.constants[0, chip[0]]).tobytes() for chip in chips for p in power_up
            )
            for chips in wiring.chips
        ),
    )


def _beam_frames(keys: Registers, wiring: Wiring, parts: _Parts) -> Iterator[list[_Frame]]:
    """For each chip select: every chip's weights, and then every chip's latch."""
    each = parts.frames("each_element", keys.each_element, per_element=True)
    latch = parts.frames("latch", keys.latch, per_element=False)
    if keys.burst is not None:
        (word,) = parts.pieces("burst.each_element", (keys.burst.each_element,), per_element=True)
        (header,) = parts.pieces("burst.header", (keys.burst.header,), per_element=False)
        (trailer,) = parts.pieces("burst.trailer", (keys.burst.trailer,), per_element=False)
    for chips in wiring.chips:
        frames: list[_Frame] = []
        for chip in chips:
            frames += [[(part, element)] for element in chip for part in each]
            if keys.burst is not None:
                words = [(word, element) for element in chip]
                frames.append([(header, chip[0]), *words, (trailer, chip[0])])
                _require_whole_bytes(_width(frames[-1]), f"{parts.source}: registers.burst")
        yield frames + [[(part, chip[0])] for chip in chips for part in latch]


def _width(frame: _Frame) -> int:
    return sum(part.constants.shape[2] for part, _ in frame)


def _require_whole_bytes(bits: int, place: str) -> None:
    if bits % 8 or not bits:
        raise InputError(f"{place}: {bits} bits, but a frame must be one or more whole bytes")


def _require_every_name(
    keys: Registers, wiring: Wiring, fields: tuple[str, ...], used: set[str], source: str
) -> None:
    """What no frame carries never reaches the chip, so the beam would not be the one reported."""
    needed = [*fields, *(["slot"] if keys.slots else [])]
    if "element" not in used:
        needed += ["chip_address"] if any(len(chips) > 1 for chips in wiring.chips) else []
        shared = any(len(chip) > 1 for chips in wiring.chips for chip in chips)
        needed += ["channel"] if shared and keys.burst is None else []
    if unused := [name for name in needed if name not in used]:
        raise InputError(f"{source}: registers: no frame carries {unused[0]}")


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
