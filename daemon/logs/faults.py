"""The ways in which reading a log stops, and the limits on what a file may claim."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ...hw_profiles.reading.errors import InputError

MAX_PACKET_VALUES = 1 << 22
MAX_VALUES_AT_ONCE = 1 << 27

# Deflate shrinks by at most 1,032 times, and MATLAB may keep a double in one byte.
_MAX_EXPANSION = 10_000
_HARMLESS_BYTES = 1 << 26


class Choice(NamedTuple):
    flags: tuple[str, ...]  # to add to the command that was typed
    meaning: str


class NeedsFlags(InputError):
    """The log can be read once the user has picked one of `choices`."""

    def __init__(self, cause: str, choices: Sequence[Choice]) -> None:
        super().__init__(cause)
        self.choices = choices


class NoChannel(NeedsFlags):
    """Nothing shows that the file holds a channel, though the user may know that it does."""


@contextmanager
def reading_as(path: Path, kind: str) -> Iterator[None]:
    """Turns whatever a file library raises on a damaged file into an InputError."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.strerror and error.filename:
            raise InputError(f"{error.filename}: {error.strerror}") from None
        cause = str(error)[:200] or type(error).__name__
        if "int_max_str_digits" in cause:
            cause = "it holds a number of thousands of digits"
        raise InputError(f"{path}: damaged, cut off or not {kind}: {cause}") from None


def check_claim(place: str, claimed_bytes: int, stored_bytes: int) -> None:
    """Refuses a shape that the stored bytes cannot fill, before anything is allocated."""
    if claimed_bytes > max(_HARMLESS_BYTES, _MAX_EXPANSION * stored_bytes):
        raise InputError(
            f"{place}: its shape claims {claimed_bytes:,} bytes, but {stored_bytes:,} are stored"
        )


def check_packet_size(place: str, values: int) -> None:
    if values > MAX_PACKET_VALUES:
        raise InputError(
            f"{place}: one packet would hold {values:,} values; the limit is {MAX_PACKET_VALUES:,}"
        )
