"""Finds a profile by name or path, and reads it over the profile that it extends."""

import difflib
import os
import re
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from .reading.errors import InputError
from .reading.text import printable, shortened
from .reading.toml_text import read_toml
from .reading.validation import validate
from .schema import Profile

_BUILTIN_FOLDER = Path(__file__).parent / "builtin"
# The generic arrays come in any size: ula64 is ula16 with 64 elements.
_FAMILIES = {"ula": "ula16", "ideal": "ideal", "phase": "phase16", "twoshifter": "twoshifter16"}
_SIZED_NAME = re.compile(rf"({'|'.join(_FAMILIES)})([0-9]{{1,9}})")
_LATTICE_NAME = re.compile(r"upa([0-9]{1,9})[x×]([0-9]{1,9})")
_MAX_DEPTH = 8
# Ways of saying one thing: a profile that gives one of them drops the others that it inherits.
_RIVALS = (
    ("spacing", "spacing_mm", "positions", "positions_mm", "responses"),
    ("elements", "columns", "positions", "positions_mm", "responses"),
    ("elements", "rows", "positions", "positions_mm", "responses"),
    ("step_deg", "step_db", "levels", "table"),
    ("phase", "iq", "states"),
)


class ProfileFile(NamedTuple):
    name: str
    source: str  # what messages call it
    keys: Profile
    files: tuple[Path, ...]  # itself first, then what it extends


class _Origin(NamedTuple):
    path: Path
    builtin: str | None = None
    size: tuple[tuple[str, int], ...] = ()  # keys of [array], in place of the file's

    @property
    def source(self) -> str:
        return self.builtin or str(self.path)


def builtin_names() -> list[str]:
    return sorted(path.stem for path in _BUILTIN_FOLDER.glob("*.toml"))


def read_profile(profile: str) -> ProfileFile:
    """The checked keys of a built-in, or of the file at the path `profile`."""
    origin = _find(profile, Path())
    files: list[Path] = []
    keys = validate(_read_table(origin, files), Profile, origin.source)
    return ProfileFile(origin.builtin or origin.path.stem, origin.source, keys, tuple(files))


def _find(profile: str, folder: Path) -> _Origin:
    names, name = builtin_names(), profile.lower()
    if name in names:
        return _Origin(_BUILTIN_FOLDER / f"{name}.toml", name)
    if sized := _SIZED_NAME.fullmatch(name):
        return _Origin(
            _BUILTIN_FOLDER / f"{_FAMILIES[sized[1]]}.toml", name, (("elements", int(sized[2])),)
        )
    if sized := _LATTICE_NAME.fullmatch(name):
        size = ("columns", int(sized[1])), ("rows", int(sized[2]))
        return _Origin(_BUILTIN_FOLDER / "upa8x8.toml", name, size)
    if "/" in profile or "." in profile or os.path.lexists(folder / profile):
        return _Origin(folder / profile)
    close = difflib.get_close_matches(name, names, n=1)
    hint = f" (did you mean {close[0]}?)" if close else ""
    raise InputError(
        f"{printable(shortened(profile))}: no such profile{hint}; "
        f"give a file's path, or one of {', '.join(names)}"
    )


def _read_table(origin: _Origin, files: list[Path]) -> dict[str, Any]:
    """The file's table laid over those that it extends. Adds each file read to `files`."""
    table, folder = read_toml(origin.path), origin.path.parent
    files.append(origin.path)
    if origin.size:
        table["array"].update(origin.size)
    for section, key in product(table.values(), ("table", "responses")):
        if isinstance(section, dict) and isinstance(section.get(key), str):
            section[key] = str(folder / _with_slashes(section[key]))
    if not isinstance(table.get("extends"), str):
        return table
    place = f"{origin.source}: extends"
    if len(files) > _MAX_DEPTH:
        raise InputError(f"{place}: a circle, or more than {_MAX_DEPTH} profiles deep")
    try:
        parent = _find(_with_slashes(table["extends"]), folder)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    inherited = _read_table(parent, files)
    validate(inherited, Profile, parent.source)  # so that a fault names its own file
    return _override(inherited, table)


def _with_slashes(path: str) -> str:
    return path.replace("\\", "/")


def _override(inherited: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    given = {key for key, value in own.items() if value is not False}
    dropped = {key for rivals in _RIVALS if given.intersection(rivals) for key in rivals}
    # The inherited beam memory is of the inherited frames: a transmit path's, say.
    if given.intersection(("each_element", "burst")):
        dropped.add("memory")
    merged = {key: value for key, value in inherited.items() if key not in dropped - own.keys()}
    for key, value in own.items():
        if value is False and key in merged:
            del merged[key]
        elif isinstance(value, dict) and isinstance(merged.get(key), dict):
            merged[key] = _override(merged[key], value)
        else:
            merged[key] = value
    return merged
