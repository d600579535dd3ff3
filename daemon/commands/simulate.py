"""`jcasd simulate`"""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...hw_profiles.reading.errors import InputError
from ._interrupt import interruptible
from ._logs import say
from ._options import ConfigOption, PowerOnlyOption, ProblemOption, SetOption
from ._warnings import print_warnings

if TYPE_CHECKING:
    from ...kernels.arrays.model import ArrayModel
    from ..logs.simulate import Course


@interruptible()
def command(
    out: Annotated[
        Path,
        typer.Option(
            "--out", metavar="LOG", help="The log: .npy or .npz; of readings, .npz or .csv."
        ),
    ],
    packets: Annotated[int, typer.Option(min=1, metavar="N", help="How many.")] = 1000,
    moving: Annotated[
        bool,
        typer.Option(
            "--moving/--still",
            help="A link that swings 40° to each side in 2,000 packets, or one that stays, "
            "with every packet drawn afresh.",
        ),
    ] = False,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Of the random draws.")] = 0,
    link_deg: Annotated[
        float, typer.Option(metavar="DEG", help="The link's direction, or the middle of its swing.")
    ] = 0,
    link_el_deg: Annotated[
        float, typer.Option(metavar="DEG", help="The link's elevation, or the middle of its swing.")
    ] = 0,
    paths: Annotated[
        int, typer.Option(min=1, max=1000, metavar="N", help="Paths, the direct one included.")
    ] = 8,
    receivers: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=1024,
            metavar="N",
            help="Receive elements. [default: as many as transmit; 1 for readings]",
        ),
    ] = None,
    power_only: PowerOnlyOption = False,
    snr_db: Annotated[
        float | None,
        typer.Option(metavar="DB", help="With channel.probes: the SNR an element. [default: 10]"),
    ] = None,
    config: ConfigOption = None,
    problem: ProblemOption = None,
    settings: SetOption = None,
) -> None:
    """Write the paper's Rician channel as a log, for the configured array.

    With channel.probes, the log holds noisy readings of it.
    """
    import shutil

    import numpy as np

    from ...hw_profiles.refusals import asked_by
    from ..config.angles import checked_angle
    from ..config.front_end import load_configured_front_end
    from ..config.load import load_config
    from ..logs.simulate import READINGS_SNR_DB, link_course, paper_channel_blocks, read_through
    from ..reports.output import check_output, replacing
    from ..reports.progress import waiting
    from ..reports.results import Results, write_npy_header

    checked_angle("--link-deg", link_deg)
    front_end = load_configured_front_end(load_config(config, problem, settings))
    checked_angle("--link-el-deg", link_el_deg)
    with asked_by("--link-deg"):
        front_end.array.check_direction(link_deg, link_el_deg)
    probes = front_end.probes
    if probes is None and (power_only or snr_db is not None):
        raise InputError("--power-only, --snr-db: readings need channel.probes")
    snr_db = READINGS_SNR_DB if snr_db is None else snr_db
    if not snr_db >= -200:
        raise InputError(f"--snr-db {snr_db:g}: expected -200 or more, or inf for no noise")
    extensions = (".npy", ".npz") if probes is None else (".npz", ".csv")
    check_output("--out", out, extensions, [*front_end.files, *([config] if config else [])])
    elements, dtype = front_end.elements, np.dtype(np.complex64)
    receivers = receivers or (elements if probes is None else 1)
    as_csv = out.suffix.lower() == ".csv"
    if as_csv and receivers > 1 and not power_only:
        raise InputError(f"--out {out}: a CSV holds one row of y a packet; write a .npz")
    size = packets * receivers * (front_end.probe_count or elements) * dtype.itemsize
    if size > (free := shutil.disk_usage(out.resolve().parent).free):
        raise InputError(f"--packets {packets}: that takes {size:,} bytes, and {free:,} are free")
    blocks = paper_channel_blocks(
        packets, front_end.array, receivers, paths, link_deg, moving, seed, link_el_deg
    )
    with waiting("Simulating"), ExitStack() as opened, replacing(out) as file:
        if out.suffix.lower() == ".npy":
            write_npy_header(file, dtype, (packets, receivers, elements))
            file.writelines(block.tobytes() for block in blocks)
        else:
            arrays, noise = Results(out, opened), np.random.default_rng([seed, 1])
            for block in blocks:
                log = {"h": block}
                if probes is not None:
                    log = read_through(block, probes, snr_db, power_only, noise)
                arrays.add({"y": log["y"][:, 0]} if as_csv and "y" in log else log)
            arrays.write(file)
    course = link_course(front_end.array, link_deg, link_el_deg, moving)
    print_warnings(_shortfalls(front_end.array, course, moving, packets, paths))
    link = f"{'moving about' if moving else 'still at'} {link_deg:g}°"
    link += f", elevation {link_el_deg:g}°" if link_el_deg else ""
    what = f"{receivers} rx × {elements} tx"
    if probes is not None:
        kind = "powers" if power_only else f"complex readings × {receivers} rx"
        what = f"{len(probes)} {kind} at {snr_db:g} dB SNR"
    say([f"wrote {out}: {packets:,} packets of {what}, {link}"])


def _shortfalls(
    array: "ArrayModel", course: "Course", moving: bool, packets: int, paths: int
) -> Iterator[str]:
    """How the channel departs from the documented one, near the edge of the array's angles."""
    from ..logs.simulate import EL_SWING_DEG, SPREAD_DEG, SWING_DEG, scatters_outside

    swings = [("--link-deg", course.az_deg, course.swing_deg, SWING_DEG)]
    if array.resolves_elevation:
        swings.append(("--link-el-deg", course.el_deg, course.el_swing_deg, EL_SWING_DEG))
    for flag, middle, swing, wanted in swings:
        if moving and swing < wanted:
            yield (
                f"{flag} {middle:g}: the link swings {swing:.3g}° to each side, not {wanted:g}°, "
                "to stay within the angles that the array covers"
            )
    if paths > 1 and scatters_outside(array, course, packets):
        yield (
            f"scattered paths lie up to {SPREAD_DEG / 2:g}° from the link; those outside the table "
            f"of responses ({array}) take the response at its edge"
        )
