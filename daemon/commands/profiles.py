"""`jcasd profiles`: lists front ends, shows one, or gives its words for a pair of directions."""

import json
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from ...hw_profiles.reading.errors import InputError
from ...kernels.directions import direction_text
from ..config.angles import checked_angle
from ._options import ConfigOption, ProblemOption, SetOption

if TYPE_CHECKING:
    from ...hw_profiles import FrontEnd
    from ..config.schema import Config
    from ..control.beam import Beam

_Angles = tuple[float, float | None]  # an azimuth, and an elevation if one was given


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="A built-in name, or a profile's path.")
    ] = None,
    comm_deg: Annotated[
        float | None, typer.Option(metavar="DEG", help="The link's direction, for a beam.")
    ] = None,
    scan_deg: Annotated[
        float | None, typer.Option(metavar="DEG", help="The scan direction, for a beam.")
    ] = None,
    comm_el_deg: Annotated[
        float | None,
        typer.Option(metavar="DEG", help="The link's elevation. [default: as configured]"),
    ] = None,
    scan_el_deg: Annotated[
        float | None,
        typer.Option(metavar="DEG", help="The scan's elevation. [default: as configured]"),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the beam as JSON.")] = False,
    send: Annotated[
        bool, typer.Option("--send", help="Write the beam to the chips, through [output].")
    ] = False,
    config_file: ConfigOption = None,
    problem: ProblemOption = None,
    settings: SetOption = None,
) -> None:
    """List the front ends, show one, or turn two directions into its codes and bytes.

    Without NAME, any other option picks the configured front end.
    """
    from ...hw_profiles.describe import describe, list_builtins
    from ...hw_profiles.profile_file import read_profile
    from ..config.front_end import load_configured_front_end
    from ..config.load import load_config

    angles = comm_deg, scan_deg, comm_el_deg, scan_el_deg
    wants_beam = as_json or send or any(angle is not None for angle in angles)
    if not (name or wants_beam or config_file or problem or settings):
        print(list_builtins())
        return
    config = load_config(config_file, problem, settings)
    if name:
        config = load_config(settings={"front_end.profile": name}, base=config)
    if wants_beam:
        link = _angle("--comm-deg", comm_deg), _elevation("--comm-el-deg", comm_el_deg)
        scan = _angle("--scan-deg", scan_deg), _elevation("--scan-el-deg", scan_el_deg)
        _bring_up(config, link, scan, as_json=as_json, send=send)
    else:
        about = read_profile(config.front_end.profile).keys.about
        print(describe(load_configured_front_end(config), about, for_tables=config.beam.table))


def _angle(flag: str, deg: float | None) -> float:
    if deg is None:
        raise InputError(
            f"{flag} is missing; a beam needs both, as in --comm-deg 20 --scan-deg -10"
        )
    return checked_angle(flag, deg)


def _elevation(flag: str, deg: float | None) -> float | None:
    return None if deg is None else checked_angle(flag, deg)


def _bring_up(config: "Config", link: _Angles, scan: _Angles, *, as_json: bool, send: bool) -> None:
    """The daemon's own answer to a single path from the link's direction."""
    from ..config.front_end import load_configured_front_end
    from ..config.load import load_config
    from ..outputs.opening import open_output, send_once

    one_beam = load_config(settings={"beam.table": False}, base=config)
    front_end = load_configured_front_end(config)
    if send and config.output.driver is None:
        raise InputError("--send needs output.iio or output.spidev")
    writer = open_output(one_beam, front_end) if send else None
    from ..control.controller import Controller

    controller = Controller(one_beam, front_end)
    path = front_end.array.response(*controller.directions.own_link(*link))
    beam = controller.step(
        path, comm_deg=link[0], comm_el_deg=link[1], scan_deg=scan[0], scan_el_deg=scan[1]
    )
    _print_beam(front_end, beam, as_json)
    if writer is not None:
        send_once(writer, config, front_end, beam)
        print(
            f"Latched: {writer.frames_sent} frames through output.{config.output.driver}.",
            file=sys.stderr,
        )


def _print_beam(front_end: "FrontEnd", beam: "Beam", as_json: bool) -> None:
    from ...hw_profiles.describe import describe_words, split_frames

    if not as_json:
        print(
            f"link {direction_text(*beam.link)}, scan {direction_text(*beam.scan)}: "
            f"status {beam.status}, "
            f"rx_power {beam.rx_power:.3f}, scan_gain {beam.scan_gain:.3f}\n"
        )
        print(describe_words(front_end, beam.codes, beam.w.tolist(), beam.writes))
        return
    angles = ("comm_deg", "scan_deg", "comm_el_deg", "scan_el_deg")
    keys = (*angles, "status", "rx_power", "scan_gain", "codes")
    answer = {key: getattr(beam, key) for key in keys}
    answer["w"] = [[weight.real, weight.imag] for weight in beam.w.tolist()]
    if front_end.registers and beam.writes:
        answer["writes"] = [data.hex() for data in beam.writes]
        beam_frames = split_frames(front_end.registers, beam.writes)
        for key, selects in (("frames", beam_frames), ("power_up", front_end.registers.power_up)):
            answer[key] = [[frame.hex() for frame in frames] for frames in selects]
    print(json.dumps(answer))
