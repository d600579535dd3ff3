"""The keys that shape a beam, with their defaults and bounds."""

from typing import Annotated, Literal

from msgspec import Meta

from .angles import Angle
from .section import Section
from .service import FileName, LoopConfig, OutputConfig, RecordConfig, SocketsConfig

MAX_DIRECTIONS = 16
MAX_KEEP_OUTS = 32

Coefficient = Annotated[float, Meta(ge=0, le=100)]
Objective = Literal["rx_power", "scan_gain", "sector_power", "mismatch"]
SearchName = Literal["phase", "split", "full", "sdp", "m1", "m2"]

PAPER_SCAN_DEG = (-24.36, -18.21, -12.27, -6.45, 5.02, 10.81, 16.71, 22.80)


class FrontEndConfig(Section, frozen=True):
    profile: Annotated[str, Meta(min_length=1)] = "ula16"
    calibration: str | tuple[str, ...] | None = None
    carrier_ghz: Annotated[float, Meta(gt=0, le=1e4)] | None = None
    spacing: Annotated[float, Meta(gt=0, le=1e6)] | None = None
    mirror: bool = False
    power: Literal["total", "per_element"] = "total"
    bandwidth_ghz: Annotated[float, Meta(ge=0, le=1e4)] | None = None


class ChannelConfig(Section, frozen=True):
    probes: FileName | None = None
    denoise: bool = False
    least_explained: Annotated[float, Meta(ge=0, le=1)] = 0

    @property
    def rebuilds(self) -> bool:
        return self.probes is not None or self.denoise


class PatternWeight(Section, frozen=True):
    from_deg: Angle
    to_deg: Angle
    weight: Annotated[float, Meta(ge=1e-3, le=100)]
    from_el_deg: Angle = -90.0
    to_el_deg: Angle = 90.0

    def __post_init__(self) -> None:
        if self.from_el_deg >= self.to_el_deg:
            raise ValueError("from_el_deg must be below to_el_deg")
        if self.from_deg >= self.to_deg:
            raise ValueError("from_deg must be below to_deg")


class BeamConfig(Section, frozen=True):
    objective: Objective = "rx_power"
    search: SearchName = "full"
    rho: Annotated[float, Meta(ge=0, le=1)] = 0.5
    comm_deg: Angle | Literal["track"] = "track"
    scan_deg: Annotated[tuple[Angle, ...], Meta(min_length=1, max_length=65536)] = PAPER_SCAN_DEG
    sector_deg: Annotated[float, Meta(gt=0, le=180)] = 8.59
    max_steps: Annotated[int, Meta(ge=0, le=10_000)] | Literal["auto"] = "auto"
    pattern_weights: Annotated[tuple[PatternWeight, ...], Meta(max_length=64)] = ()
    sidelobe_db: Annotated[float, Meta(ge=-120, lt=0)] | Literal[False] = False
    hold_phase: Literal["scan", "link", False] = False
    keep_within_db: Annotated[float, Meta(ge=0, le=60)] | Literal[False] = False
    table: bool = False
    comm_el_deg: Angle = 0.0
    scan_el_deg: Angle | Annotated[tuple[Angle, ...], Meta(min_length=1, max_length=65536)] = 0.0


class FurtherDirection(Section, frozen=True):
    deg: Angle
    scan_gain: Coefficient
    el_deg: Angle = 0.0


class KeepOut(Section, frozen=True, omit_defaults=True):
    from_deg: Angle
    to_deg: Angle
    max_db: Annotated[float, Meta(ge=-100, le=40)]
    from_el_deg: Angle | None = None
    to_el_deg: Angle | None = None

    def __post_init__(self) -> None:
        if self.from_deg > self.to_deg:
            raise ValueError("from_deg must not be above to_deg")
        if (self.from_el_deg is None) != (self.to_el_deg is None):
            raise ValueError("from_el_deg and to_el_deg go together")
        if self.elevations and self.elevations[0] > self.elevations[1]:
            raise ValueError("from_el_deg must not be above to_el_deg")

    def __str__(self) -> str:
        text = f"{self.max_db:g} dB from {self.from_deg:g}° to {self.to_deg:g}°"
        if self.elevations:
            text += " at elevations of {:g}° to {:g}°".format(*self.elevations)
        return text

    @property
    def azimuths(self) -> tuple[float, float]:
        return self.from_deg, self.to_deg

    @property
    def elevations(self) -> tuple[float, float] | None:
        if self.from_el_deg is None or self.to_el_deg is None:
            return None
        return self.from_el_deg, self.to_el_deg


class Leakage(Section, frozen=True):
    channel: FileName
    max_db: Annotated[float, Meta(ge=-300, le=300)]


class LimitsConfig(Section, frozen=True):
    scan_gain: Coefficient | Literal[False] = 0.9
    sector_power: Coefficient | Literal[False] = False
    sector_reference: Literal["scan_beam", "m2"] = "scan_beam"
    rx_power: Coefficient | Literal[False] = False
    mismatch: Annotated[float, Meta(ge=0, le=1)] | Literal["auto", False] = "auto"
    directions: Annotated[tuple[FurtherDirection, ...], Meta(max_length=MAX_DIRECTIONS)] = ()
    when_infeasible: Literal["relax", "priority"] = "relax"
    keep_out: Annotated[tuple[KeepOut, ...], Meta(max_length=MAX_KEEP_OUTS)] = ()
    leakage: Leakage | Literal[False] | None = None


class SdpConfig(Section, frozen=True):
    rounds: Annotated[int, Meta(ge=1, le=100)] = 5
    tolerance: Annotated[float, Meta(ge=0, le=1)] = 1e-4
    randomisations: Annotated[int, Meta(ge=0, le=10_000)] = 64
    max_iterations: Annotated[int, Meta(ge=1, le=1_000_000)] = 5000


class RefinerConfig(Section, frozen=True):
    enabled: bool = True
    core_share: Annotated[float, Meta(gt=0, le=1)] = 0.05


class Config(Section, frozen=True):
    """A whole, valid configuration. `load_config` makes one."""

    front_end: FrontEndConfig = FrontEndConfig()
    channel: ChannelConfig = ChannelConfig()
    beam: BeamConfig = BeamConfig()
    limits: LimitsConfig = LimitsConfig()
    sdp: SdpConfig = SdpConfig()
    loop: LoopConfig = LoopConfig()
    refiner: RefinerConfig = RefinerConfig()
    sockets: SocketsConfig = SocketsConfig()
    output: OutputConfig = OutputConfig()
    record: RecordConfig = RecordConfig()
