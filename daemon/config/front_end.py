"""The front end that a configuration names."""

from dataclasses import replace
from pathlib import Path

from ...hw_profiles import FrontEnd, load_front_end
from ...hw_profiles.front_end import Coupling
from .schema import Config


def load_configured_front_end(config: Config) -> FrontEnd:
    keys = config.front_end
    front_end = load_front_end(
        keys.profile,
        keys.calibration,
        keys.carrier_ghz,
        keys.spacing,
        mirror=keys.mirror,
        bandwidth_ghz=keys.bandwidth_ghz,
    )
    return with_coupling(front_end, config)


def with_coupling(front_end: FrontEnd, config: Config) -> FrontEnd:
    """With the matrix that `limits.leakage` names. One that it already holds is not read again."""
    leakage, held = config.limits.leakage, front_end.coupling
    if not leakage or (held is not None and held.source == leakage.channel):
        return front_end
    from ..logs.coupling import read_coupling

    path = Path(leakage.channel)
    coupling = Coupling(leakage.channel, read_coupling(path, front_end))
    return replace(front_end, coupling=coupling, files=(*front_end.files, path))
