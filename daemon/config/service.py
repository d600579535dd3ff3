"""The keys that only the running daemon reads."""

from typing import Annotated

from msgspec import Meta

from .section import Section


class LoopConfig(Section, frozen=True):
    deadline_us: Annotated[float, Meta(gt=0, le=60e6)] = 500


class SocketsConfig(Section, frozen=True):
    estimates: str = "tcp://127.0.0.1:5550"
    beams: str = "tcp://127.0.0.1:5551"
    control: str = "tcp://127.0.0.1:5552"


class RecordConfig(Section, frozen=True):
    path: str | None = None


# Dotted keys that hold a path: in a file, a relative one starts from that file's folder.
PATH_KEYS = ("record.path",)
