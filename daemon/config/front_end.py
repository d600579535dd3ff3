"""The front end that a configuration names."""

from ...hw_profiles import FrontEnd, load_front_end
from .schema import Config


def load_configured_front_end(config: Config) -> FrontEnd:
    keys = config.front_end
    return load_front_end(
        keys.profile, keys.calibration, keys.carrier_ghz, keys.spacing, mirror=keys.mirror
    )
