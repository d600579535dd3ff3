"""Builds a configuration from the defaults, a file, a preset and `--set` flags, in that order."""

import contextlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import msgspec

from ...hw_profiles.reading.errors import InputError
from ...hw_profiles.reading.text import printable, shortened
from ...hw_profiles.reading.toml_text import MAX_KEY_PARTS, parse_toml, read_toml
from ...hw_profiles.reading.validation import validate
from .presets import preset_table
from .schema import Config
from .service import ADDRESS_KEYS, IPC_ANCHOR, PATH_KEYS

Settings = Iterable[str] | Mapping[str, Any]


def load_config(
    path: str | os.PathLike[str] | None = None,
    problem: str | None = None,
    settings: Settings | None = None,
    *,
    base: Config | None = None,
) -> Config:
    """The configuration that `--config path --problem problem --set ...` gives.

    `settings` holds `KEY=VALUE` strings, or maps dotted keys to values. `base` stands in for the
    defaults. A fault raises InputError, which names the file or flag, the key and the cause.
    """
    layers: list[tuple[str, dict[str, Any]]] = []
    if path is not None:
        layers.append((str(path), _anchor_paths(read_toml(Path(path)), Path(path).parent)))
    if problem is not None:
        layers.append((f"--problem {problem}", preset_table(problem)))
    pairs = settings.items() if isinstance(settings, Mapping) else map(_parse, settings or ())

    config = base or Config()
    for source, table in layers:
        config = config_from_table(_merge(msgspec.to_builtins(config), table), source)
    return _with_settings(config, pairs)


def _with_settings(config: Config, pairs: Iterable[tuple[str, Any]]) -> Config:
    """Some keys are valid only together, so a fault counts only if it is there at the end."""
    table, faults = msgspec.to_builtins(config), list[tuple[bool, InputError]]()
    for key, value in pairs:
        table = _merge(table, _nest(key, value))
        try:
            config, faults = config_from_table(table, _flag(key)), []
        except InputError as error:
            faults.append((key in str(error).removeprefix(_flag(key)), error))
    if faults:  # the first that is about its own key, if any is
        raise max(faults, key=lambda fault: fault[0])[1]
    return config


def load_sockets(path: Path) -> Config:
    """The defaults with a file's `[sockets]`, whatever the rest of the file holds."""
    table = _anchor_paths(read_toml(path), path.parent)
    return config_from_table({"sockets": table.get("sockets", {})}, str(path))


def config_from_table(table: dict[str, Any], source: str) -> Config:
    """The inverse of `msgspec.to_builtins(config)`; `source` names the table in errors."""
    beam = table.get("beam")
    if isinstance(beam, dict) and type(beam.get("scan_deg")) in (int, float):
        table = _merge(table, {"beam": {"scan_deg": [beam["scan_deg"]]}})
    return validate(table, Config, source)


def _parse(setting: str) -> tuple[str, Any]:
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not equals or not key:
        raise InputError(f"{_flag(setting)}: expected KEY=VALUE, such as beam.rho=0.6")
    with contextlib.suppress(InputError):
        if (table := parse_toml(f"value = {text}")).keys() == {"value"}:
            return key, table["value"]
    return key, {"true": True, "false": False}.get(text.lower(), text)


def _flag(setting: str) -> str:
    return f"--set {printable(shortened(setting))}"


def _nest(key: str, value: Any) -> dict[str, Any]:
    if key.count(".") >= MAX_KEY_PARTS:
        raise InputError(f"{_flag(key)}: a key of more than {MAX_KEY_PARTS} parts")
    if hasattr(value, "tolist"):  # NumPy scalars and arrays, from a user's own Python
        value = value.tolist()
    elif isinstance(value, os.PathLike):
        value = os.fspath(value)
    name, _, rest = key.partition(".")
    for part in reversed(rest.split(".") if rest else []):
        value = {part: value}
    return {name: value}


def _merge(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    merged = dict(under)
    for key, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(under.get(key), dict)
        merged[key] = _merge(under[key], value) if both_tables else value
    return merged


def _anchor_paths(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Makes a file's relative paths start from its folder, wherever the daemon was started."""

    def anchor(value: Any) -> Any:
        if isinstance(value, list):
            return [anchor(entry) for entry in value]
        return str(folder.absolute() / value) if isinstance(value, str) and value else value

    for key in ("front_end.profile", "front_end.calibration", *PATH_KEYS, *ADDRESS_KEYS):
        *parents, name = key.split(".")
        holder: Any = table
        for parent in parents:
            holder = holder.get(parent) if isinstance(holder, dict) else None
        if not isinstance(holder, dict) or name not in holder:
            continue
        if key in ADDRESS_KEYS:
            holder[name] = _anchor_address(holder[name], folder)
        elif key != "front_end.profile" or _names_a_file(str(holder[name]), folder):
            holder[name] = anchor(holder[name])
    return table


def _anchor_address(address: Any, folder: Path) -> Any:
    if not isinstance(address, str) or not address.startswith("ipc://"):
        return address
    path = address.removeprefix("ipc://")
    if path in ("", "*") or path.startswith(("/", "@")):
        return address
    return f"ipc://{folder.resolve()}{IPC_ANCHOR}{path}"


def _names_a_file(profile: str, folder: Path) -> bool:
    return "/" in profile or "." in profile or os.path.isfile(folder / profile)  # noqa: PTH113
