"""What the demo and the benchmark send: a moving user, as the configured radio would see it."""

import numpy as np

from ...hw_profiles import FrontEnd
from ...hw_profiles.reading.errors import InputError
from ..logs.simulate import READINGS_SNR_DB, paper_channel, read_through
from ..wire.messages import encode_estimate


def moving_user(front_end: FrontEnd, packets: int, rows: int, power_only: bool) -> list[bytes]:
    """Readings where the front end has probes, and otherwise whole channels."""
    if power_only and front_end.probes is None:
        raise InputError("--power-only: readings need channel.probes")
    channels = paper_channel(packets, array=front_end.array, receivers=rows, moving=True)
    if front_end.probes is None:
        return [encode_estimate(seq, h) for seq, h in enumerate(channels)]
    random = np.random.default_rng(0)
    [(key, readings)] = read_through(
        channels, front_end.probes, READINGS_SNR_DB, power_only, random
    ).items()
    return [encode_estimate(seq, **{key: heard}) for seq, heard in enumerate(readings)]
