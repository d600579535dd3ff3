"""What the names in a CSV's header say: axes, and the pairs of columns that make one value."""

import re
from collections import Counter, defaultdict

from .....hw_profiles.reading.headers import unit_of
from ...stored import PART_NAMES

NameParts = tuple[str, ...]
Entry = tuple[NameParts, list[int]]  # what names one value, and its columns

ANTENNA = "antenna"  # an axis that the name alone does not place on either side of the link

_AXIS_WORDS = {
    "packet": ("packet", "pkt", "frame", "snapshot", "seq"),
    "subcarrier": ("subcarrier", "sc", "tone"),
    "rx": ("rx", "receiver"),
    "tx": ("tx", "transmitter", "element", "elem"),
}
AXIS_OF = {word: axis for axis, words in _AXIS_WORDS.items() for word in words}
_ANTENNAS = {"ant", "antenna"}
_FILLERS = {*_ANTENNAS, "id", "idx", "index", "no", "num", "number"}
_STAMPS = {"t", "time", "timestamp", "ts", "index"}
_MAGNITUDES = {"mag", "magnitude", "amp", "ampl", "amplitude", "abs", "gain"}
_PHASES = {"phase", "pha", "ph", "phi", "ang", "angle", "arg"}
_RUN_TOGETHER = re.compile(
    r"(?<![a-z])(h?)(real|imag|re|im|mag(?:nitude)?|amp(?:litude)?|abs|gain|phase|angle)"
    r"(h?)(db|deg|rad)?(?![a-z])"
)


def words_of(name: str) -> NameParts:
    """`h0_tx12_re` as h, 0, tx, 12, re; `Hreal` as h, real."""
    return tuple(re.findall(r"[^\W\d_]+|\d{1,18}", _RUN_TOGETHER.sub(r"\1 \2 \3 \4", name)))


def stem_of(words: NameParts) -> NameParts:
    return tuple(word for word in words if not word.isdecimal())


def unit_in(name: str) -> str | None:
    return unit_of("_".join(words_of(name)))


def is_stamp(name: str) -> bool:
    return not _STAMPS.isdisjoint(words_of(name))


def axis_of(name: str) -> str | None:
    """The axis that an index column numbers."""
    every = words_of(re.sub(r"(?<=[a-z]{2})(antenna|index|idx|id|number)$", r"_\1", name))
    words = [word for word in every if word not in _FILLERS]
    if not words:
        return None if _ANTENNAS.isdisjoint(every) else ANTENNA
    if words[1:] == ["element"]:
        words.pop()
    return AXIS_OF.get(words[0]) if len(words) == 1 else None


def names_a_channel(names: list[str]) -> bool:
    """Tells the header from a title above it or a row of units below it."""
    if any(name[:1].isdecimal() for name in names):
        return False
    numbered = Counter(stem_of(words_of(name)) for name in set(names) if name[-1:].isdecimal())
    axes = {axis_of(name) for name in names} - {None}
    paired = part_pairs(names) or polar_pairs(names)
    return bool(paired) or len(axes) > 1 or max(numbered.values(), default=0) > 1


def part_pairs(names: list[str]) -> list[Entry]:
    """The columns of real and imaginary parts whose names are otherwise the same."""
    words = list(map(words_of, names))
    for parts in PART_NAMES:
        halves = [
            (tuple(word for word in own if word != part), half, column)
            for column, own in enumerate(words)
            for half, part in enumerate(parts)
            if part in own
        ]
        if pairs := _paired(halves):
            return pairs
    return []


def polar_pairs(names: list[str]) -> list[Entry]:
    """The same for magnitudes and phases. A unit alone tells them too, as in `S21 (dB)`."""
    halves = []
    for column, name in enumerate(names):
        own = words_of(name)
        rest = tuple(w for w in own if not (w in _MAGNITUDES or w in _PHASES or unit_of(w)))
        if not _PHASES.isdisjoint(own) or unit_in(name) in ("deg", "rad"):
            halves.append((rest, 1, column))
        elif not _MAGNITUDES.isdisjoint(own) or unit_in(name) == "db":
            halves.append((rest, 0, column))
    return _paired(halves)


def _paired(halves: list[tuple[NameParts, int, int]]) -> list[Entry]:
    """Each of `halves` has the rest of its name, which half it is, and its column."""
    found: dict[NameParts, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for rest, half, column in halves:
        found[rest][half].append(column)
    pairs = [(rest, list(pair)) for rest, two in found.items() for pair in zip(*two, strict=False)]
    return sorted(pairs, key=lambda pair: pair[1])
