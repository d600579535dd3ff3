"""The paper's problems, as `--problem` names them."""

from typing import Any

from ...hw_profiles.reading.errors import InputError

_SCAN, _SECTOR = {"scan_gain": 0.9}, {"sector_power": 0.9}
_POWER, _AUTO = {"rx_power": 0.725}, {"mismatch": "auto"}
_ALL_OFF = dict.fromkeys(("scan_gain", "sector_power", "rx_power", "mismatch"), False)

# name: objective, search, limits
PRESETS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "unconstrained": ("rx_power", "phase", {}),
    "M1": ("rx_power", "m1", {}),
    "M2": ("rx_power", "m2", {}),
    "P1": ("rx_power", "phase", _SCAN),
    "P2": ("rx_power", "phase", _SECTOR),
    "P3": ("scan_gain", "phase", _POWER),
    "P4": ("sector_power", "phase", _POWER),
    "P5": ("rx_power", "full", {**_SCAN, **_AUTO}),
    "P6": ("mismatch", "full", _POWER),
    "P7": ("scan_gain", "full", {**_POWER, **_AUTO}),
    "P8": ("sector_power", "full", {**_POWER, **_AUTO}),
}


def preset_table(problem: str) -> dict[str, Any]:
    """The keys that a preset sets, as a configuration file would hold them."""
    for name, (objective, search, limits) in PRESETS.items():
        if name.lower() == problem.lower():
            return {"beam": {"objective": objective, "search": search}, "limits": _ALL_OFF | limits}
    raise InputError(f"--problem {problem}: unknown problem; choose from {', '.join(PRESETS)}")
