"""Combinations of keys that cannot be served, refused by name."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...hw_profiles.reading.errors import InputError
from ...kernels.arrays.model import NotServedError
from ..config.schema import Config


def refused_search(config: Config) -> str | None:
    """Why the configured search cannot serve the limits, if it cannot."""
    ceilings = [key for key in ("keep_out", "leakage") if getattr(config.limits, key)]
    if not ceilings or config.beam.search in ("full", "sdp"):
        return None
    return f"the {config.beam.search} search cannot keep to limits.{' and limits.'.join(ceilings)}"


@contextmanager
def asked_by(key: str) -> Iterator[None]:
    """Names the key in what the array model refuses."""
    try:
        yield
    except NotServedError as error:
        raise InputError(f"{key}: {error}") from None
