"""What the names in a CSV's header say of readings through probes."""

import re
from itertools import pairwise

from .....hw_profiles.reading.headers import numbered_columns
from .names import is_stamp, part_pairs, polar_pairs, words_of

Groups = dict[str, list[int]]  # the columns of each array, in the order of their numbers

READINGS = {"power_db", "y", "y_re"}

_PROBE = r"(?:probe|beam|sector|awv|codeword|ssb)s?"
_NUMBER = r"(?:id|idx|index|no|num|number)"
_POWER = r"(?:power|pwr|rssi?|snr|sinr|rsrp|level)"
_LINEAR = r"(?:[mnpuμ]?w|(?:milli)?watts?|ratio)"
_UNIT = rf"(?:db|dbm|dbfs|{_LINEAR})"
_BESIDE = rf"(?:{_PROBE}|{_NUMBER}|{_UNIT}|rx|tx|received|signal|avg|mean|in){{0,4}}"
_POWERS = rf"{_BESIDE}{_POWER}{_BESIDE}"
_OTHER_POWERS = rf"(?:|p|{_PROBE}){_UNIT}?"
_LISTS = rf"{_PROBE}{_NUMBER}?|idx|index"
_FIELDS = {"y": r"y", "y_re": r"y(re|real)", "y_im": r"y(im|imag)"}


def names_a_sweep(names: list[str]) -> bool:
    """A row of whole numbers would pass for numbered columns, so a header needs words."""
    groups = named_groups([name if name[:1].isalpha() else "" for name in names], 0)
    return any(len(groups[name]) > 1 for name in groups.keys() & READINGS)


def named_groups(names: list[str], probes: int) -> Groups:
    stems = _stems(names)
    groups = {
        name: columns
        for name, spelling in _FIELDS.items()
        for stem, columns in stems.items()
        if re.fullmatch(spelling, stem)
    }
    pairs = part_pairs(names) or polar_pairs(names)
    powers = [stem for stem in stems if re.fullmatch(_POWERS, stem)]
    if not powers and not groups and not pairs:
        powers = [s for s in stems if re.fullmatch(_OTHER_POWERS, s) and len(stems[s]) > 1]
        powers = [stem for stem in powers if stem != "probes" or len(powers) == 1]
    if powers:
        best = max(powers, key=lambda s: (s == "powerdb", len(stems[s]), s.endswith(("db", "dbm"))))
        # Beside a channel, a few powers are those of its receivers.
        if len(stems[best]) >= min(probes, len(pairs)):
            groups["power_db"] = stems[best]
    read = next((groups[name] for name in ("y_re", "power_db", "y") if name in groups), None)
    if read and (listed := list_columns(names, len(read), read)):
        groups["probes"] = listed
    return groups


def list_columns(names: list[str], count: int, taken: list[int]) -> list[int]:
    """Those that give the probe of each of `count` readings."""
    stems = {stem: own for stem, own in _stems(names).items() if own != taken}
    lists = (own for s, own in stems.items() if re.fullmatch(_LISTS, s) and len(own) == count)
    # Under our own name, a wrong count is an error.
    return stems.get("probes") or next(lists, [])


def any_columns(names: list[str], probes: int) -> list[int]:
    """Where `--axes` says that there are readings, and no name does."""
    sets = [own for own in _stems(names).values() if len(own) == probes]
    if len(sets) == 1 and len({names[column] for column in sets[0]}) == probes:
        return sets[0]
    labels = rf"(?:{_PROBE}|packet|seq|frame|sweep|)_?{_NUMBER}?"
    return [
        at for at, name in enumerate(names) if not (is_stamp(name) or re.fullmatch(labels, name))
    ]


def is_linear(name: str) -> bool:
    words = words_of(name)
    unit = any(re.fullmatch(rf"(?:{_POWER}|{_PROBE})?{_LINEAR}", word) for word in words)
    return unit and "db" not in name


def names_a_power(name: str) -> bool:
    """Such a column is no real or imaginary part."""
    return any(re.fullmatch(rf"{_POWER}|dbm?|dbfs|mw", word) for word in words_of(name))


def names_readings(name: str) -> bool:
    """Of a column of complex values, or of their parts."""
    return any(re.fullmatch(rf"y|{_PROBE}", word) for word in words_of(name))


def are_labels(first: list[str], second: list[str], probes: int) -> bool:
    """Whether a first row of numbers heads the columns, with their counts or their angles."""
    numbered = list(filter(None, first))
    counting = [[str(n) for n in range(start, start + len(numbered))] for start in (0, 1)]
    if len(numbered) > 2 and numbered in counting:
        return True
    words = next((at for at, cell in enumerate(first) if not re.match(r"[^\W\d]|$", cell)), 0)
    try:
        steps = [b - a for a, b in pairwise(map(float, first[words:]))]
    except ValueError:
        return False
    if len(steps) + 1 != probes or probes < 3 or not (min(steps) > 0 or max(steps) < 0):
        return False
    if words and not (second and second[0][:1].isalpha()):
        return True
    # With no word to show it, angles are told from powers by lying about broadside.
    ends = float(first[words]), float(first[-1])
    return probes > 7 and min(ends) < 0 < max(ends)


def _stems(names: list[str]) -> Groups:
    return {stem: [at for _, at in places] for stem, places in numbered_columns(names).items()}
