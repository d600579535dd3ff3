"""What a configuration must be to answer packets as they come."""

from ...hw_profiles.reading.errors import InputError
from ..config.schema import Config


def check_live(config: Config) -> None:
    if config.beam.search == "sdp":
        raise InputError(
            "beam.search: the sdp search takes milliseconds or more a packet, far past "
            "the deadline, so it is for replay and study; use full, which the refiner improves "
            "with the same SDP in the background"
        )
