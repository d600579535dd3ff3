"""What an array model cannot serve, as an error that names who asked for it."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..kernels.arrays.model import NotServedError
from .reading.errors import InputError


@contextmanager
def asked_by(place: str) -> Iterator[None]:
    """`place` is a key, a flag or a file."""
    try:
        yield
    except NotServedError as error:
        raise InputError(f"{place}: {error}") from None
