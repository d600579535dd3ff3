"""What is kept for each scan direction."""

from typing import TypeVar

from ...kernels.directions import Direction

T = TypeVar("T")

MOST_DIRECTIONS = 256


def remember(
    by_direction: dict[Direction, T], scan: Direction, value: T, most: int = MOST_DIRECTIONS
) -> None:
    """Senders may choose any direction, so the oldest ones are forgotten."""
    by_direction[scan] = value
    if len(by_direction) > most:
        del by_direction[next(iter(by_direction))]
