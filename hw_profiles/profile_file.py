"""Finds a profile by name or path, and reads it over the profile that it extends."""

import difflib
from pathlib import Path
from typing import Any

from .errors import InputError
from .schema import Profile
from .text import printable, read_toml
from .validation import validate

_BUILTIN_FOLDER = Path(__file__).parent / "builtin"
_MAX_DEPTH = 8
# Ways of saying one thing: a profile that gives one of them drops the others that it inherits.
_RIVALS = (
    ("spacing", "spacing_mm"),
    ("step_deg", "step_db", "levels", "table"),
    ("phase", "iq", "states"),
)


def builtin_names() -> list[str]:
    return sorted(path.stem for path in _BUILTIN_FOLDER.glob("*.toml"))


def find_profile(profile: str, folder: Path = Path()) -> Path:
    """A built-in's file, or else the path `profile`, starting from `folder`."""
    names = builtin_names()
    if profile.lower() in names:
        return _BUILTIN_FOLDER / f"{profile.lower()}.toml"
    path = folder / profile
    if "/" in profile or "." in profile or (len(profile) < 200 and path.is_file()):
        return path
    close = difflib.get_close_matches(profile.lower(), names, n=1)
    hint = f"did you mean {close[0]}? " if close else ""
    raise InputError(
        f"{printable(profile)}: no such profile; {hint}"
        f"Give a file's path, or one of {', '.join(names)}"
    )


def read_profile(path: Path) -> Profile:
    return validate(_read_table(path, _MAX_DEPTH), Profile, source_name(path))


def source_name(path: Path) -> str:
    """What messages call the file."""
    return path.stem if path.parent == _BUILTIN_FOLDER else str(path)


def _read_table(path: Path, depth: int) -> dict[str, Any]:
    table = read_toml(path)
    for section in table.values():
        if isinstance(section, dict) and isinstance(section.get("table"), str):
            section["table"] = str(path.parent / section["table"].replace("\\", "/"))
    parent = table.get("extends")
    if not isinstance(parent, str):
        return table
    if depth == 0:
        raise InputError(f"{path}: extends: a circle, or more than {_MAX_DEPTH} profiles deep")
    try:
        parent_path = find_profile(parent.replace("\\", "/"), path.parent)
    except InputError as error:
        raise InputError(f"{path}: extends: {error}") from None
    inherited = _read_table(parent_path, depth - 1)
    validate(inherited, Profile, source_name(parent_path))  # so that a fault names its own file
    return _override(inherited, table)


def _override(inherited: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    dropped = {key for rivals in _RIVALS if own.keys() & rivals for key in rivals} - own.keys()
    merged = {key: value for key, value in inherited.items() if key not in dropped}
    for key, value in own.items():
        if value is False and key in merged:
            del merged[key]
        elif isinstance(value, dict) and isinstance(merged.get(key), dict):
            merged[key] = _override(merged[key], value)
        else:
            merged[key] = value
    return merged
