"""The front end of a what-if: the recorded one, but for what the changed keys name."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from ...hw_profiles.altered import with_calibration, with_layout, with_spacing
from ...hw_profiles.front_end import FrontEnd
from ...hw_profiles.geometry import as_configured
from ...hw_profiles.load import calibration_paths
from ...hw_profiles.profile_file import ProfileFile, read_profile
from ..config.front_end import load_bare_front_end, with_named_files
from ..config.schema import Config, FrontEndConfig
from ..recording.reader import Setup

Tell = Callable[[str], None]


def what_if_front_end(setup: Setup, config: Config, tell: Tell = lambda key: None) -> FrontEnd:
    """`tell` hears of each unchanged key whose file is needed all the same, before it is read."""
    recorded, was, keys = setup.front_end, setup.config.front_end, config.front_end
    if keys.profile == was.profile:
        front_end = _altered(recorded, was, keys, tell)
    else:
        # Recorded factors have the old profile's dead elements and sense of phase in them.
        if keys.calibration and keys.calibration == was.calibration:
            tell("front_end.calibration")
        front_end = load_bare_front_end(config)
        if front_end.elements == recorded.elements:
            front_end = replace(front_end, coupling=recorded.coupling)
    if config.channel.probes != setup.config.channel.probes:
        front_end = replace(front_end, probes=None)
    elif config.channel.probes is not None and front_end.probes is None:
        tell("channel.probes")
    return with_named_files(front_end, config)


def _altered(
    front_end: FrontEnd, was: FrontEndConfig, keys: FrontEndConfig, tell: Tell
) -> FrontEnd:
    @cache
    def profile() -> ProfileFile:
        if "/" in keys.profile or "." in keys.profile:  # a built-in is no file of the user's
            tell("front_end.profile")
        return read_profile(keys.profile)

    if (paths := calibration_paths(keys.calibration)) != calibration_paths(was.calibration):
        front_end = with_calibration(front_end, paths, profile)
    if _array_keys(keys) == _array_keys(was):
        return front_end

    # Only the profile says whether its lengths follow the carrier, and what its own spacing is.
    held_ghz = front_end.carrier_ghz
    other_carrier = held_ghz is not None and keys.carrier_ghz not in (was.carrier_ghz, held_ghz)
    if other_carrier or (was.spacing and not keys.spacing):
        front_end = with_layout(front_end, profile(), keys.carrier_ghz, keys.spacing)
    elif keys.spacing and keys.spacing != was.spacing:
        front_end = with_spacing(front_end, keys.spacing, keys.profile)
    carrier_ghz = keys.carrier_ghz or front_end.carrier_ghz
    array = as_configured(
        front_end.array, keys.profile, carrier_ghz, keys.bandwidth_ghz, keys.mirror
    )
    return replace(front_end, array=array, carrier_ghz=carrier_ghz)


def _array_keys(keys: FrontEndConfig) -> tuple[float | None, ...]:
    return keys.carrier_ghz, keys.spacing, keys.bandwidth_ghz, keys.mirror
