"""GNU Radio's ZeroMQ stream: raw vectors, several to a message, perhaps after a tag header."""

import struct
from collections.abc import Mapping
from typing import Any

from ...hw_profiles.reading.errors import InputError
from ..config.angles import checked_angle
from ..config.service import GnuRadioConfig
from ..control.estimate import Estimate
from .messages import MAX_MESSAGE_BYTES, estimate_bytes, too_large

_HEADER = struct.Struct("<HBQQ")  # magic, version, offset of the first vector, tag count
_MAGIC, _VERSION = 0x5FF0, 1
_OFFSET = struct.Struct("<Q")
_ANGLE_KEYS = (b"comm_deg", b"scan_deg", b"comm_el_deg", b"scan_el_deg")
MAX_TAG_VALUES = 20_000

# Serialised PMTs are big-endian, and begin with a byte that gives their type.
_SYMBOL, _DOUBLE, _NIL, _UNIFORM_VECTOR = 0x02, 0x04, 0x06, 0x0A
_NUMBERS = {0x03: ">i", _DOUBLE: ">d", 0x0B: ">Q", 0x0D: ">q"}
_FIXED_BYTES = {0x00: 0, 0x01: 0, 0x05: 16, _NIL: 0}  # true, false, complex, nil
_PAIRS, _SEQUENCES = (0x07, 0x09), (0x08, 0x0C)  # pair and dict; vector and tuple
_UNIFORM_ITEM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)


def angles_among(keys: Mapping[str, Any]) -> dict[bytes, float]:
    """Those of an estimate's keys that tags can carry."""
    return {key: deg for key in _ANGLE_KEYS if (deg := keys.get(key.decode())) is not None}


def tag_header(offset: int, angles: Mapping[bytes, float] | None = None) -> bytes:
    """The header of a message whose first vector has those tags."""
    tags = [
        _OFFSET.pack(offset)
        + struct.pack(f">BH{len(key)}sBdB", _SYMBOL, len(key), key, _DOUBLE, deg, _NIL)
        for key, deg in (angles or {}).items()
    ]
    return b"".join([_HEADER.pack(_MAGIC, _VERSION, offset, len(tags)), *tags])


class StreamDecoder:
    """Gives the newest vector of each message as an estimate, numbered by its stream offset."""

    def __init__(self, config: GnuRadioConfig, elements: int | None) -> None:
        if config.shape is None:
            raise InputError("sockets.gnuradio.shape: give one vector's shape, such as [4, 16]")
        try:
            self._size = estimate_bytes(config.shape, config.dtype, elements or config.shape[-1])
            if self._size > MAX_MESSAGE_BYTES:
                raise too_large(self._size)
        except InputError as error:
            raise InputError(f"sockets.gnuradio.shape: {error}") from None
        self._config, self._shape = config, config.shape
        self._next_offset = 0
        self.passed_over = 0

    def decode(self, frame: bytes) -> Estimate:
        if len(frame) > MAX_MESSAGE_BYTES:
            raise too_large(len(frame))
        offset, start, angles = self._next_offset, 0, None
        if self._config.tags:
            offset, start, angles = _TagReader(frame).read()
        vectors, rest = divmod(len(frame) - start, self._size)
        if rest or not vectors:
            raise InputError(self._explain_length(frame, start))
        newest = (offset + vectors - 1) % 2**64
        estimate = Estimate(newest, self._shape, frame[-self._size :], self._config.dtype)
        if angles:
            estimate.comm_deg, estimate.scan_deg, estimate.comm_el_deg, estimate.scan_el_deg = (
                _angle(angles, newest, key) for key in _ANGLE_KEYS
            )
        self._next_offset, self.passed_over = newest + 1, vectors - 1
        return estimate

    def _explain_length(self, frame: bytes, start: int) -> str:
        if not self._config.tags and frame.startswith(tag_header(0)[:3]):
            return "the stream carries tags: set sockets.gnuradio.tags = true"
        return (
            f"{len(frame) - start} bytes is not a whole number of vectors of {self._size} bytes; "
            "the sink's vector length must match sockets.gnuradio.shape"
        )


_Angles = dict[tuple[int, bytes], object]


def _angle(angles: _Angles, offset: int, key: bytes) -> float | None:
    if (offset, key) not in angles:
        return None
    value = angles[offset, key]
    if not isinstance(value, int | float):
        raise InputError(f"the tag {key.decode()} must be a number")
    return checked_angle(f"the tag {key.decode()}", value)


class _TagReader:
    def __init__(self, frame: bytes) -> None:
        self._frame = frame
        self._at = _HEADER.size
        self._values = 0

    def read(self) -> tuple[int, int, _Angles]:
        """The first vector's offset, where the samples start, and the tags that give angles."""
        angles: _Angles = {}
        try:
            magic, version, first, count = _HEADER.unpack_from(self._frame)
            if (magic, version) != (_MAGIC, _VERSION):
                raise InputError("no tag header: set pass_tags, or sockets.gnuradio.tags = false")
            for _ in range(count):
                offset = int(self._take(_OFFSET.format))
                key, value, _source = self._value(), self._value(), self._value()
                if isinstance(key, bytes) and key in _ANGLE_KEYS:
                    angles[offset, key] = value
        except (struct.error, IndexError):
            raise InputError("the tag header is cut short or damaged") from None
        if self._at > len(self._frame):
            raise InputError("the tag header is cut short or damaged")
        return first, self._at, angles

    def _take(self, layout: str) -> float:
        number: float = struct.unpack_from(layout, self._frame, self._at)[0]
        self._at += struct.calcsize(layout)
        return number

    def _value(self) -> bytes | float | None:
        """Reads one PMT: a symbol or number is returned, and anything else is stepped over."""
        value, unread = self._one()
        while unread:
            unread += self._one()[1] - 1
        return value

    def _one(self) -> tuple[bytes | float | None, int]:
        """A PMT's own value, and how many nested ones follow it."""
        self._values += 1
        if self._values > MAX_TAG_VALUES:
            raise InputError(f"the tags hold more than {MAX_TAG_VALUES} values")
        kind = int(self._take("B"))
        if kind in _NUMBERS:
            return self._take(_NUMBERS[kind]), 0
        if kind == _SYMBOL:
            length = int(self._take(">H"))
            self._at += length
            return self._frame[self._at - length : self._at], 0
        if kind in _PAIRS:
            return None, 2
        if kind in _SEQUENCES:
            return None, int(self._take(">I"))
        if kind == _UNIFORM_VECTOR:
            item_bytes = _UNIFORM_ITEM_BYTES[int(self._take("B")) & 0x7F]
            items, padding = int(self._take(">I")), int(self._take("B"))
            self._at += padding + items * item_bytes
        elif kind in _FIXED_BYTES:
            self._at += _FIXED_BYTES[kind]
        else:
            raise InputError(f"a tag has the unknown PMT type {kind:#04x}")
        return None, 0
