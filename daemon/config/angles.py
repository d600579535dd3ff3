"""The range of an angle, in a file, a message, a flag or a call."""

from typing import Annotated

from msgspec import Meta

from ...hw_profiles.reading.errors import InputError
from ...kernels.directions import MOST_DEG

Angle = Annotated[float, Meta(ge=-MOST_DEG, le=MOST_DEG)]


def checked_angle(name: str, deg: float) -> float:
    """`name` is a flag or a key."""
    if not -MOST_DEG <= deg <= MOST_DEG:
        fault = f" {deg:g}: expected" if name.startswith("--") else f": {deg} is not"
        raise InputError(f"{name}{fault} an angle from -{MOST_DEG} to {MOST_DEG}")
    return float(deg)
