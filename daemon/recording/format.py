"""The bytes of a recording. docs/recording.md is the specification."""

import struct
import zlib
from importlib.metadata import version
from typing import Annotated, Any

import msgspec

from ...hw_profiles import FrontEnd
from ...hw_profiles.stored import front_end_to_plain
from ..config.schema import Angle, Config
from ..service.messages import Estimate

MAGIC = b"JCASDREC"
VERSION = 1
FILE_HEADER = struct.Struct("<8sI")  # magic, version
BLOCK_HEADER = struct.Struct("<4sII")  # kind, the payload's length, its CRC-32
SETUP, PACKETS = b"SETU", b"PKTS"
MAX_BLOCK_BYTES = 2**30
_ARRAY_32 = struct.Struct(">BI")

_JCASD_VERSION = version("jcasd")

Count = Annotated[int, msgspec.Meta(ge=0, le=2**62)]


class SetupRecord(msgspec.Struct):
    jcasd: str
    config: dict[str, Any]
    front_end: dict[str, Any]


class PacketRecord(msgspec.Struct, omit_defaults=True, gc=False):
    time_ns: int
    index: Count
    estimate: Estimate
    beam: msgspec.Raw
    last_comm_deg: Angle
    steps: Count
    offer: bytes | None = None


def encode_setup(config: Config, front_end: FrontEnd) -> bytes:
    record = SetupRecord(_JCASD_VERSION, msgspec.to_builtins(config), front_end_to_plain(front_end))
    payload = msgspec.msgpack.encode(record)
    return _block_header(SETUP, payload) + payload


def encode_packets(records: list[bytes]) -> tuple[bytes, bytes]:
    """The header and payload of a block of encoded PacketRecords: joining them is another copy."""
    payload = b"".join([_ARRAY_32.pack(0xDD, len(records)), *records])
    return _block_header(PACKETS, payload), payload


def _block_header(kind: bytes, payload: bytes) -> bytes:
    return BLOCK_HEADER.pack(kind, len(payload), zlib.crc32(payload))
