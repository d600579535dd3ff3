"""The bytes of a recording. docs/recording.md is the specification."""

import math
import struct
import time
import zlib
from importlib.metadata import version
from typing import Annotated, Any, BinaryIO

import msgspec

from ...hw_profiles import FrontEnd
from ...hw_profiles.stored import front_end_to_plain
from ...kernels.directions import Direction
from ...kernels.records import Reply, Request, TableRequest
from ..config.angles import Angle
from ..config.schema import Config
from ..control.readings import ProbedEstimate

MAGIC = b"JCASDREC"
VERSION = 1
FILE_HEADER = struct.Struct("<8sI")  # magic, version
BLOCK_HEADER = struct.Struct("<4sII")  # kind, the payload's length, its CRC-32
SETUP, PACKETS = b"SETU", b"PKTS"
MAX_BLOCK_BYTES = 2**30
LOST_ENDS_AT = 39  # in a file: two headers, the map's first byte, the key "lost" and a uint 64
DECODING_FAULTS = (msgspec.DecodeError, ValueError, RecursionError)
_ARRAY_32 = struct.Struct(">BI")
_UINT_64 = struct.Struct(">BQ")

_JCASD_VERSION = version("jcasd")

Count = Annotated[int, msgspec.Meta(ge=0, le=2**62)]


class Series(msgspec.Struct, frozen=True):
    id: str
    path: str  # record.path, absolute and without links
    follows: Count | None = None  # the last of the files from jcasd 0.1.0 that it took over


class SetupRecord(msgspec.Struct, omit_defaults=True):
    jcasd: str
    config: dict[str, Any]
    front_end: dict[str, Any]
    lost: Count | None = None


class EntryRecord(msgspec.Struct, omit_defaults=True, gc=False):
    """Of a packet's keys, those that each entry of a table has for itself."""

    steps: Count
    offer: bytes | None = None
    repairs: Count | None = None
    held: bytes | None = None


class PacketRecord(msgspec.Struct, omit_defaults=True, gc=False):
    time_ns: int
    index: Count
    estimate: ProbedEstimate
    beam: msgspec.Raw
    last_comm_deg: Angle
    steps: Count
    offer: bytes | None = None
    repairs: Count | None = None  # of a packet that was cut short
    held: bytes | None = None  # the words that were kept
    last_comm_el_deg: Angle | None = None  # unless it is 0
    fits: Count | None = None  # of a packet that was cut short
    entries: list[EntryRecord] | None = None  # of a table

    @property
    def last_link(self) -> Direction:
        return self.last_comm_deg, self.last_comm_el_deg or 0.0


def packet_record(request: Request, reply: Reply, frame: bytes) -> PacketRecord:
    """What it takes to make the request again: `as_recorded` is the way back."""
    return PacketRecord(
        time.time_ns(),
        request.number,
        request.estimate,
        msgspec.Raw(frame),
        request.last_link[0],
        *_to_repeat(reply, request.offer, request.held),
        request.last_link[1] or None,
        reply.fits if reply.cut_short and not math.isnan(reply.explained) else None,
    )


def _to_repeat(
    reply: Reply, offer: bytes, held: bytes
) -> tuple[int, bytes | None, int | None, bytes | None]:
    """A beam's steps, offer, repairs and held words, each only where it decided the beam."""
    return (
        reply.steps,
        # An offer that lost has still used steps, which matters where they ran out.
        (offer or None) if reply.adopted or reply.cut_short else None,
        reply.repairs if reply.cut_short else None,
        held if reply.kept else None,
    )


def as_recorded(request: Request, record: PacketRecord, cut_short: bool) -> Request:
    """A request for the record's estimate, with all else as it was at the time."""
    request = request._replace(
        last_link=record.last_link, offer=record.offer or b"", held=record.held or b""
    )
    if not cut_short:
        return request
    repairs = request.repairs if record.repairs is None else record.repairs
    fits = request.fits if record.fits is None else record.fits
    return request._replace(steps=record.steps, repairs=repairs, fits=fits)


def table_record(
    request: TableRequest, whole: Reply, replies: list[Reply], frame: bytes
) -> PacketRecord:
    record = packet_record(request.shared, whole, frame)
    record.held = None
    record.entries = [
        EntryRecord(*_to_repeat(reply, offer, held))
        for reply, offer, held in zip(replies, request.offers, request.held, strict=True)
    ]
    return record


def table_as_recorded(request: TableRequest, record: PacketRecord, cut_short: bool) -> TableRequest:
    entries, unlimited = record.entries or [], (request.shared.steps, request.shared.repairs)
    return request._replace(
        shared=as_recorded(request.shared, record, cut_short),
        offers=[entry.offer or b"" for entry in entries],
        held=[entry.held or b"" for entry in entries],
        counts=[unlimited if e.repairs is None else (e.steps, e.repairs) for e in entries],
    )


def encode_setup(config: Config, front_end: FrontEnd) -> bytes:
    record = SetupRecord(_JCASD_VERSION, msgspec.to_builtins(config), front_end_to_plain(front_end))
    payload = msgspec.msgpack.encode(record)
    return _block_header(SETUP, payload) + payload


def encode_head(setup: bytes, series: Series | None, number: int | None, lost: int) -> bytes:
    """A file's start. `lost` changes nothing past LOST_ENDS_AT, so it can be rewritten in place."""
    keys = msgspec.msgpack.decode(setup[BLOCK_HEADER.size :], type=dict[str, msgspec.Raw])
    own = {"lost": msgspec.Raw(_UINT_64.pack(0xCF, lost)), "series": series, "number": number}
    payload = msgspec.msgpack.encode(own | keys)
    return FILE_HEADER.pack(MAGIC, VERSION) + _block_header(SETUP, payload) + payload


def encode_packets(records: list[bytes]) -> tuple[bytes, bytes]:
    """The header and payload of a block of encoded PacketRecords: joining them is another copy."""
    payload = b"".join([_ARRAY_32.pack(0xDD, len(records)), *records])
    return _block_header(PACKETS, payload), payload


def read_block(file: BinaryIO, size: int) -> tuple[bytes, bytes] | None:
    """The next block, or None with the file's position where the bad block claimed to end."""
    end = file.tell() + BLOCK_HEADER.size
    if end <= size:
        kind, length, checksum = BLOCK_HEADER.unpack(file.read(BLOCK_HEADER.size))
        if kind not in (SETUP, PACKETS) or length > MAX_BLOCK_BYTES:
            return None
        end += length
        if end <= size:
            payload = file.read(length)
            return (kind, payload) if zlib.crc32(payload) == checksum else None
    file.seek(end)
    return None


def _block_header(kind: bytes, payload: bytes) -> bytes:
    return BLOCK_HEADER.pack(kind, len(payload), zlib.crc32(payload))
