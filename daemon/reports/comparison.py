"""Several replays of one log, side by side in a table."""

import csv
import io
from collections.abc import Iterator, Sequence
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...hw_profiles.reading.text import printable
from ...kernels.records import STATUSES
from .summary import aligned, share
from .tally import MEASURES, Tally

_SPREAD_OF = (*MEASURES, "peak_sidelobe_db", "solve_us", "power", "driven_rx_power")


class Spread(NamedTuple):
    mean: float
    p5: float
    p50: float
    p95: float
    p99: float


class Contender(NamedTuple):
    name: str
    spreads: dict[str, Spread]
    statuses: dict[str, int]
    sdp_unsolved: int | None
    unit: str = "packet"

    @property
    def packets(self) -> int:
        return sum(self.statuses.values())


def contender(name: str, tally: Tally) -> Contender:
    spreads = {}
    for column in _SPREAD_OF:
        values = _values(tally, column).astype(float)
        values = values if len(values) else np.array([np.nan])
        spreads[column] = Spread(values.mean(), *np.percentile(values, (5, 50, 95, 99)))
    statuses = {status: int(tally.has_status(status).sum()) for status in STATUSES}
    solved = tally.values("sdp_solved")
    unsolved = int((solved == 0).sum()) if len(solved) else None
    return Contender(printable(name), spreads, statuses, unsolved, tally.unit)


def _values(tally: Tally, column: str) -> NDArray[Any]:
    if column != "driven_rx_power":
        return tally.values(column)
    # What the link gets at equal drive, which is the one scale that both power models share.
    power = 1 if tally.config.front_end.power == "per_element" else tally["power"]
    return np.asarray((tally["rx_power"] * power)[~tally.has_status("no_link")])


def table_lines(contenders: Sequence[Contender]) -> Iterator[str]:
    rows = [
        ["", "rx_power", "", "scan_gain", "", "sector", "mismatch", "sidelobe", "", "solve_us", ""],
        ["", "mean", "p5", "mean", "p5", "mean", "mean", "mean dB", "relaxed", "p50", "p99"],
    ]
    rows[0] += ["power", "rx_power"]
    rows[1] += ["mean", "driven"]
    for entry in contenders:
        power, gain, sector, mismatch, sidelobe, solve_us, *radiated = entry.spreads.values()
        rows.append(
            [
                entry.name,
                *(f"{value:.3f}" for value in (power.mean, power.p5)),
                *(f"{value:.2f}" for value in (gain.mean, gain.p5, sector.mean)),
                f"{mismatch.mean:.3f}",
                f"{sidelobe.mean:.1f}".replace("nan", "-"),
                share(entry.statuses["relaxed"], entry.packets),
                *(f"{value:,.0f}" for value in (solve_us.p50, solve_us.p99)),
                *(f"{spread.mean:.3f}" for spread in radiated),
            ]
        )
    yield from aligned(rows)
    if no_link := contenders[0].statuses["no_link"]:
        yield f"rx_power leaves out the {no_link:,} no_link {contenders[0].unit}s"
    for entry in contenders:
        if entry.sdp_unsolved is not None:
            yield f"{entry.name}: sdp left {entry.sdp_unsolved:,} {entry.unit}s not solved"


def write_table(file: IO[bytes], contenders: Sequence[Contender]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    figures = [f"{column}_{figure}" for column in _SPREAD_OF for figure in Spread._fields]
    writer.writerow(["name", *STATUSES, "sdp_unsolved", *figures])
    for entry in contenders:
        # A spreadsheet would run a name that starts like a formula.
        name = "'" * entry.name.lstrip().startswith(("=", "+", "-", "@")) + entry.name
        values = (f"{value:.6g}" for spread in entry.spreads.values() for value in spread)
        writer.writerow([name, *entry.statuses.values(), entry.sdp_unsolved, *values])
    file.write(text.getvalue().encode())
