"""Front ends: profile files, code tables, calibration and register encoders."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .reading.errors import InputError

if TYPE_CHECKING:
    from .front_end import FrontEnd
    from .load import load_front_end

__all__ = ["FrontEnd", "InputError", "load_front_end"]

_HOME_OF = {"FrontEnd": ".front_end", "load_front_end": ".load"}


def __getattr__(name: str) -> Any:
    # Every command imports this package for its errors, and NumPy must not load that early.
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOME_OF[name], __name__), name)
