"""Front ends and their words as plain text, for `jcasd profiles`."""

import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby

import numpy as np

from .front_end import FrontEnd
from .layout_text import layout_lines
from .load import load_front_end
from .profile_file import builtin_names, read_profile
from .reach import USUAL_DB, reach
from .reading.text import printable
from .registers.maps import RegisterMap, Selects
from .schema import About

_WIDTH = 100


def list_builtins() -> str:
    rows = [("name", "elements", "codes", "writes", "description")]
    for name in builtin_names():
        front_end = load_front_end(name)
        rows.append(
            (
                name,
                str(front_end.elements),
                ", ".join(front_end.fields) or "none",
                "yes" if front_end.registers else "no",
                read_profile(name).keys.about.description,
            )
        )
    return _paragraphs(
        _table(rows, str.ljust),
        [
            "The generic arrays come in any size: ula64, upa4x2, ideal8, phase32, twoshifter4.",
            "To see one: jcasd profiles NAME",
        ],
    )


def describe(front_end: FrontEnd, about: About, *, for_tables: bool = False) -> str:
    title = ": ".join(filter(None, (front_end.name, about.description)))
    facts = [*_array_facts(front_end), *_state_facts(front_end)]
    power_up: list[str] = []
    if registers := front_end.registers:
        facts += _write_facts(registers)
        table = registers.table_map(1) if for_tables else None
        frames = registers.by_chip_select(table.power_up) if table else registers.power_up
        power_up = _frames("Once at power-up", frames)
    facts += [("read from", str(file)) for file in front_end.files]
    plain = front_end.registers is None and (front_end.factors == 1).all()
    return _paragraphs(
        [title],
        _table(facts, str.ljust),
        layout_lines(front_end),
        [] if plain else _table(_element_rows(front_end), str.rjust),
        power_up,
        _bullets("Notes", about.notes),
        _bullets("Unverified", about.unverified),
        _bullets("Sources", about.sources),
    )


def describe_words(
    front_end: FrontEnd,
    codes: Mapping[str, Sequence[int]],
    weights: Sequence[complex],
    writes: Sequence[bytes] | None,
) -> str:
    """A beam's codes beside the weights that they make at the antennas, and its frames."""
    strongest = max(map(abs, weights))
    rows = [("element", *codes, "level dB", "phase °")]
    for element, weight in enumerate(weights):
        own_codes = (str(values[element]) for values in codes.values())
        rows.append((str(element), *own_codes, *_polar(weight / strongest, "off")))
    frames: list[str] = []
    if front_end.registers and writes:
        frames = _frames("Writes", split_frames(front_end.registers, writes))
    return _paragraphs(_table(rows, str.rjust), frames)


def split_frames(registers: RegisterMap, writes: Sequence[bytes]) -> Selects:
    return registers.by_chip_select(registers.layout.split(writes))


def _array_facts(front_end: FrontEnd) -> list[tuple[str, str]]:
    carrier = f" at {front_end.carrier_ghz:g} GHz" if front_end.carrier_ghz else ""
    clear_deg = front_end.array.clear_of_grating_lobes_deg()
    steering = f"±{clear_deg:.3g}° without" if clear_deg else "every beam has"
    facts = [("array", f"{front_end.array}{carrier}")]
    return facts if np.isnan(clear_deg) else [*facts, ("steering", f"{steering} a grating lobe")]


def _state_facts(front_end: FrontEnd) -> list[tuple[str, str]]:
    if not front_end.fields:
        return [("codes", "none: beams carry complex weights")]
    fields = ", ".join(
        f"{name} ({len(np.unique(codes)):,} from {codes.min()} to {codes.max()})"
        for name, codes in zip(front_end.fields, front_end.state_codes.T, strict=True)
    )
    tables, states = front_end.tables.shape
    figures = reach(front_end)
    gain = (
        f"range of {figures.gain_range_db:.4g} dB, steps of at most {figures.gain_step_db:.2g} dB"
    )
    if figures.gain_range_db > USUAL_DB:
        gain += f" in the top {USUAL_DB} dB"
    return [
        ("codes", fields),
        ("states", f"{states:,}, {'measured for each element' if tables > 1 else 'one table'}"),
        ("phase", f"steps of at most {figures.phase_step_deg:.5g}°"),
        ("gain", gain if figures.gain_range_db > 1e-6 else "fixed"),
    ]


def _write_facts(registers: RegisterMap) -> list[tuple[str, str]]:
    facts = []
    for select in range(len(registers.wiring.chips)):
        sizes = [p.stop - p.start for p in registers.layout.places if p.chip_select == select]
        runs = ", ".join(f"{len(list(run))} × {size}" for size, run in groupby(sizes))
        text = f"{sum(sizes)} bytes a beam, in frames of {runs}" if sizes else "empty"
        facts.append((f"writes[{select}]", text))
    if (memory := registers.keys.memory) and (table := registers.table_map(1)):
        halves = "from slots {} and {}".format(*table.first_slots)
        facts.append(("beam memory", f"two tables of up to {memory.slots // 2} beams, {halves}"))
    if registers.keys.iio:
        facts.append(("IIO devices", ", ".join(registers.keys.iio.devices)))
    return facts


def _element_rows(front_end: FrontEnd) -> list[tuple[str, ...]]:
    columns = {"element": [str(element) for element in range(front_end.elements)]}
    if front_end.registers:
        for name, wire in front_end.registers.wiring.named().items():
            columns[name.replace("_", " ")] = list(map(str, wire))
    if (front_end.factors != 1).any():
        errors = [_polar(factor, "dead") for factor in front_end.factors]
        columns["error dB"], columns["error °"] = map(list, zip(*errors, strict=True))
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def _polar(value: complex, zero: str) -> tuple[str, str]:
    if value == 0:
        return zero, ""
    return f"{20 * np.log10(abs(value)):z.2f}", f"{np.angle(value, deg=True):z.2f}"


def _frames(title: str, selects: Iterable[Sequence[bytes]]) -> list[str]:
    lines = []
    for select, frames in enumerate(selects):
        if frames:
            lines.append(f"{title}, on chip select {select} (hexadecimal, one frame a line):")
            lines += [f"  {frame.hex(' ').upper()}" for frame in frames]
    return lines


def _bullets(title: str, entries: Sequence[str]) -> list[str]:
    lines = [f"{title}:"] if entries else []
    for entry in entries:
        lines += textwrap.wrap(
            entry, _WIDTH, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
        )
    return lines


def _table(rows: Sequence[Sequence[str]], justify: Callable[[str, int], str]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(justify, row, widths)).rstrip() for row in rows]


def _paragraphs(*paragraphs: Sequence[str]) -> str:
    return "\n\n".join("\n".join(map(printable, lines)) for lines in paragraphs if lines)
