"""Finds real and imaginary parts that were saved as two arrays, and shows them as one."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from .stored import PART_NAMES, Blocks, StoredArray, join_parts

_SEPARATORS = "_-./ "


class Pair(NamedTuple):
    joined: StoredArray
    names: tuple[str, str]


def pairs_among(arrays: Sequence[StoredArray]) -> list[Pair]:
    """Equal shapes, named as `H_re` and `H_im`, `realH` and `imagH`, or `csi/I` and `csi/Q`."""
    reals = {array.name.lower(): array for array in arrays if array.values == "real"}
    taken = {array.name for array in arrays}
    pairs = []
    for real in reals.values():
        for partner, stem in _partners(real.name):
            imag = reals.get(partner.lower())
            if imag is not None and imag.shape == real.shape:
                name = stem if stem and stem not in taken else f"{real.name}+{imag.name}"
                taken.add(name)
                pairs.append(Pair(_joined(name, real, imag), (real.name, imag.name)))
                break
    return pairs


def _partners(name: str) -> Iterator[tuple[str, str]]:
    """What the imaginary part could be called, and the name less the word for its part."""
    for real, imag in PART_NAMES:
        # The word stands at either end of a name, or between separators.
        for found in re.finditer(rf"(?<![a-z]){real}|{real}(?![a-z])", name, re.IGNORECASE):
            before, after = name[: found.start()], name[found.end() :]
            is_first = not before or before[-1] in "./"
            stem = before + after.lstrip(_SEPARATORS) if is_first else before.rstrip("_- ") + after
            yield before + imag + after, stem.strip(_SEPARATORS)


def _joined(name: str, real: StoredArray, imag: StoredArray) -> StoredArray:
    def both(first: Blocks, second: Blocks) -> Blocks:
        return lambda axis, count: map(join_parts, first(axis, count), second(axis, count))

    return replace(
        real,
        name=name,
        type_name=f"from {real.name} and {imag.name}",
        values="complex",
        blocks=both(real.blocks, imag.blocks),
        nan_blocks=both(real.nan_blocks or real.blocks, imag.nan_blocks or imag.blocks),
    )
