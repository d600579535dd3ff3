"""Combinations of keys that cannot be served, refused by name."""

from ..config.schema import Config


def refused_search(config: Config) -> str | None:
    """Why the configured search cannot serve the limits, if it cannot."""
    ceilings = [key for key in ("keep_out", "leakage") if getattr(config.limits, key)]
    if not ceilings or config.beam.search in ("full", "sdp"):
        return None
    return f"the {config.beam.search} search cannot keep to limits.{' and limits.'.join(ceilings)}"
