"""Picks the channel from among the arrays of a file."""

from collections.abc import Sequence
from pathlib import Path

from ...hw_profiles.reading.errors import InputError
from .faults import Choice, NeedsFlags
from .options import Reading
from .parts import pairs_among
from .stored import SUBSCRIPTS, Contents, StoredArray

_LISTED = 8


def choose_array(path: Path, contents: Contents, reading: Reading) -> StoredArray:
    """The array that `--var` names, or else the only one that can be a channel."""
    arrays = contents.arrays
    if not arrays:
        raise InputError(f"{path}: this {contents.format_name} file holds no arrays")
    pairs = pairs_among(arrays)
    joined = [pair.joined for pair in pairs]
    if reading.var is not None and arrays[0].name:
        array = _named(path, [*arrays, *joined], reading.var)
        whole = [pair.joined for pair in pairs if array.name in pair.names]
        if whole and "iq" not in (reading.axes or "").lower():
            raise NeedsFlags(f"{path}: {array}: only one part of {whole[0]}", _var_choices(whole))
        return array
    if not any(array.values == "complex" and _spread(array) > 1 for array in arrays):
        arrays = [*arrays, *joined]
    candidates = _candidates(arrays, reading)
    usual = [array for array in arrays if array.name == contents.usual_name and _spread(array) > 1]
    if usual and (usual[0] in candidates or not candidates or usual[0].values == "complex"):
        return usual[0]
    if len(candidates) > 1:
        cause = f"{path}: {len(candidates)} arrays could be the channel"
        raise NeedsFlags(cause, _var_choices(candidates))
    if not candidates and len(arrays) > 1:
        raise InputError(f"{path}: no array can be a channel; found {_listing(arrays)}")
    return (candidates or arrays)[0]


def passed_over(contents: Contents, chosen: StoredArray) -> list[str]:
    """A note on other complex matrices, which the user may have meant."""
    others = [
        array
        for array in (*contents.arrays, *(pair.joined for pair in pairs_among(contents.arrays)))
        if array.name != chosen.name and array.values == "complex" and _spread(array) > 1
    ]
    return [f"not read: {_listing(others)}; --var picks another array"] if others else []


def _candidates(arrays: Sequence[StoredArray], reading: Reading) -> list[StoredArray]:
    """Each test narrows the field unless it would empty it, so a misfit is still explained."""
    field = [array for array in arrays if array.values != "other" and _spread(array) > 0]
    wanted = "real" if "iq" in (reading.axes or "").lower() else "complex"
    field = [array for array in field if array.values == wanted] or [
        array for array in field if _spread(array) > 1 and reading.elements in array.shape
    ]
    field = [array for array in field if _spread(array) > 1] or field
    # A capture of another width is still a rival if nothing that fits has as many axes.
    fitting = [array for array in field if reading.elements in array.shape]
    most_axes = max(map(_spread, field), default=0)
    return fitting if any(_spread(array) >= min(most_axes, 3) for array in fitting) else field


def _spread(array: StoredArray) -> int:
    """How many axes are longer than 1: none for a scalar, one for time stamps."""
    return 0 if 0 in array.shape else sum(length > 1 for length in array.shape)


def _named(path: Path, arrays: Sequence[StoredArray], var: str) -> StoredArray:
    name = var.strip("/")
    for matches in (
        [array for array in arrays if array.name == name],
        [array for array in arrays if _ends_with(array.name, name)],
    ):
        if len(matches) == 1:
            return matches[0]
    cause = f"{path}: no single array is named {var}; found {_listing(arrays)}"
    raise NeedsFlags(cause, _var_choices([a for a in arrays if a.values == "complex"]))


def _ends_with(name: str, ending: str) -> bool:
    """Cells' subscripts are their reader's matter: where it has used them, the name shows some."""
    if SUBSCRIPTS.search(ending) and not SUBSCRIPTS.search(name):
        return False
    name, ending = (SUBSCRIPTS.sub("", f"/{text}".lower()) for text in (name, ending))
    return name.endswith((ending, f".{ending[1:]}"))


def _var_choices(arrays: Sequence[StoredArray]) -> list[Choice]:
    return [Choice(("--var", array.name), array.size_text) for array in arrays[:_LISTED]]


def _listing(arrays: Sequence[StoredArray]) -> str:
    more = f" and {len(arrays) - _LISTED} more" if len(arrays) > _LISTED else ""
    return ", ".join(map(str, arrays[:_LISTED])) + more
