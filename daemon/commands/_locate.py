"""The configuration by which `status` and `set` find a daemon."""

from pathlib import Path

from ...hw_profiles.reading.errors import InputError
from ..config.load import load_config, load_sockets
from ..config.schema import Config
from ._warnings import print_warnings


def locate(file: Path | None, problem: str | None, settings: list[str] | None) -> Config:
    """A daemon outlives a bad edit of its file, so only `[sockets]` has to be sound."""
    try:
        return load_config(file, problem, settings)
    except InputError as error:
        if file is None:
            raise
        config = load_config(None, problem, settings, base=load_sockets(file))
        print_warnings([f"{error}; only its [sockets] is used"])
        return config
