"""What is kept for each scan direction."""

from typing import TypeVar

from ...kernels.directions import Direction

T = TypeVar("T")

MOST_DIRECTIONS = 256


def remember(
    by_direction: dict[Direction, T], scan: Direction, value: T, configured: int = 0
) -> None:
    """Senders may choose any direction, so the oldest ones are forgotten."""
    by_direction[scan] = value
    if len(by_direction) > MOST_DIRECTIONS + configured:
        del by_direction[next(iter(by_direction))]
