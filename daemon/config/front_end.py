"""The front end that a configuration names."""

from dataclasses import replace
from pathlib import Path

from ...hw_profiles import FrontEnd, load_front_end
from ...hw_profiles.front_end import Coupling
from ...hw_profiles.probes import with_probes
from .schema import Config


def load_configured_front_end(config: Config) -> FrontEnd:
    return with_named_files(load_bare_front_end(config), config)


def load_bare_front_end(config: Config) -> FrontEnd:
    """From `[front_end]` alone."""
    keys = config.front_end
    return load_front_end(
        keys.profile,
        keys.calibration,
        keys.carrier_ghz,
        keys.spacing,
        mirror=keys.mirror,
        bandwidth_ghz=keys.bandwidth_ghz,
    )


def with_named_files(front_end: FrontEnd, config: Config) -> FrontEnd:
    """With its probes and its coupling. What it holds already, as from a recording, is not read."""
    return _with_coupling(_with_probes(front_end, config), config)


def same_front_end(one: Config, other: Config) -> bool:
    return one.front_end == other.front_end and one.channel.probes == other.channel.probes


def _with_probes(front_end: FrontEnd, config: Config) -> FrontEnd:
    if config.channel.probes is None:
        return front_end if front_end.probes is None else replace(front_end, probes=None)
    if front_end.probes is not None:
        return front_end
    return with_probes(front_end, Path(config.channel.probes))


def _with_coupling(front_end: FrontEnd, config: Config) -> FrontEnd:
    leakage, held = config.limits.leakage, front_end.coupling
    if not leakage or (held is not None and held.source == leakage.channel):
        return front_end
    from ..logs.coupling import read_coupling

    path = Path(leakage.channel)
    coupling = Coupling(leakage.channel, read_coupling(path, front_end))
    return replace(front_end, coupling=coupling, files=(*front_end.files, path))
