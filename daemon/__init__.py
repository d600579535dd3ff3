"""The public Python interface: the names in `__all__`. Everything else is internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..hw_profiles.reading.errors import InputError
    from .config.load import load_config
    from .config.schema import Config
    from .control.beam import Beam
    from .control.controller import Controller
    from .study.experiments import run_study
    from .wire.radio import Radio

__all__ = ["Beam", "Config", "Controller", "InputError", "Radio", "load_config", "run_study"]

_HOMES = {
    "Beam": ".control.beam",
    "Config": ".config.schema",
    "Controller": ".control.controller",
    "InputError": "..hw_profiles.reading.errors",
    "Radio": ".wire.radio",
    "load_config": ".config.load",
    "run_study": ".study.experiments",
}


def __getattr__(name: str) -> Any:
    # Lazy, so that commands such as `jcasd status` start without loading the compiler.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
