"""The keys that only the running daemon reads."""

from typing import Annotated, Literal

from msgspec import Meta

from ...kernels.samples import SampleName
from .section import Section

FileName = Annotated[str, Meta(min_length=1)]
Shape = Annotated[tuple[Annotated[int, Meta(ge=1)], ...], Meta(min_length=1, max_length=3)]


class LoopConfig(Section, frozen=True):
    deadline_us: Annotated[float, Meta(gt=0, le=60e6)] = 500
    spin: bool = False
    priority: Annotated[int, Meta(ge=1, le=99)] | Literal[False] = False
    core: Annotated[int, Meta(ge=0, le=8191)] | Literal[False] = False
    lock_memory: bool = False


class GnuRadioConfig(Section, frozen=True):
    shape: Shape | None = None
    dtype: SampleName = "complex64"
    tags: bool = False


class CurveConfig(Section, frozen=True):
    key: FileName | None = None
    clients: tuple[FileName, ...] = ()


class SocketsConfig(Section, frozen=True):
    estimates: str = "tcp://127.0.0.1:5550"
    beams: str = "tcp://127.0.0.1:5551"
    control: str = "tcp://127.0.0.1:5552"
    estimates_type: Literal["pull", "sub"] = "pull"
    estimates_connect: bool = False
    estimates_format: Literal["msgpack", "gnuradio"] = "msgpack"
    estimates_topic: Annotated[str, Meta(max_length=255)] = ""
    trusted_network: bool = False
    shared_memory: str | None = None
    shared_memory_group: str | None = None
    gnuradio: GnuRadioConfig = GnuRadioConfig()
    curve: CurveConfig = CurveConfig()


class OutputConfig(Section, frozen=True):
    iio: Annotated[str, Meta(pattern=r"^[ -~]{1,255}\Z")] | None = None
    spidev: tuple[FileName, ...] = ()
    spi_hz: Annotated[float, Meta(ge=1e3, le=1e9)] = 3.6e6
    power_up: bool = False
    confirm: bool = False

    @property
    def driver(self) -> str | None:
        return "iio" if self.iio else "spidev" if self.spidev else None


class RecordConfig(Section, frozen=True):
    path: FileName | None = None
    max_file_mb: Annotated[float, Meta(ge=0.01, le=1e6)] = 256
    max_total_mb: Annotated[float, Meta(ge=0.02, le=1e9)] | Literal[False] = False


# Dotted keys that hold a path: in a file, a relative one starts from that file's folder.
PATH_KEYS = (
    "limits.leakage.channel",
    "channel.probes",
    "record.path",
    "output.spidev",
    "sockets.curve.key",
    "sockets.curve.clients",
)
ADDRESS_KEYS = ("sockets.estimates", "sockets.beams", "sockets.control")
# In an ipc address, this joins a file's folder to the relative path that the file gave.
IPC_ANCHOR = "/./"
