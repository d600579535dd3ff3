"""What a driver needs of a way to the chips."""

from collections.abc import Iterable
from typing import Protocol

from ...hw_profiles.registers.layout import ChipFrame


class Bus(Protocol):
    """Every failure raises OSError, whose `strerror` names the device and the cause."""

    def open(self) -> None: ...

    def send(self, frames: Iterable[ChipFrame]) -> None:
        """Returns once the last frame has reached its chip."""

    def close(self) -> None: ...


def failure(place: str, error: OSError) -> OSError:
    return OSError(error.errno, f"{place}: {error.strerror}")
