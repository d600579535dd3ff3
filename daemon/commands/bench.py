"""`jcasd bench`."""

import json
import signal
import sys
from typing import Annotated, Literal

import typer

from ._options import ConfigOption, PowerOnlyOption, ProblemOption, SetOption
from ._warnings import print_warnings


def command(
    config: ConfigOption = None,
    problem: ProblemOption = None,
    settings: SetOption = None,
    packets: Annotated[int, typer.Option(min=1, max=10**7, help="Round trips to time.")] = 5000,
    rate: Annotated[float, typer.Option(min=1, max=1e6, metavar="HZ", help="Send rate.")] = 1000,
    rows: Annotated[
        int | None,
        typer.Option(
            min=1,
            help="Rows of each estimate: subcarriers × receivers. [default: 16, or 1 of readings]",
        ),
    ] = None,
    power_only: PowerOnlyOption = False,
    transport: Annotated[
        Literal["tcp", "ipc", "shared_memory"],
        typer.Option(help="A kind of socket, or the mailbox."),
    ] = "tcp",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Measure the latency of this configuration, beside a bare ZeroMQ echo.

    It starts a daemon of its own on private sockets. If the configuration records, the recording
    goes to a temporary folder.
    """
    import tempfile

    from ...hw_profiles.reading.errors import InputError
    from ..config.front_end import load_configured_front_end
    from ..config.load import load_config
    from ..outputs.opening import without_output
    from ..trial_runs.latency import ECHO, measure_round_trips, moving_estimates
    from ..trial_runs.latency_report import report_lines, summarise
    from ..wire.messages import MAX_MESSAGE_BYTES

    loaded, notes = without_output(load_config(config, problem, settings))
    print_warnings(notes)
    front_end = load_configured_front_end(loaded)
    rows = rows or (1 if front_end.probe_count else 16)
    width = front_end.probe_count or front_end.elements
    if 8 * rows * width >= MAX_MESSAGE_BYTES:
        raise InputError(f"--rows {rows}: an estimate may be at most {MAX_MESSAGE_BYTES} bytes")
    if not rate >= 1:
        raise InputError(f"--rate {rate}: not a number")
    kind = " readings" * bool(front_end.probe_count)
    messages = moving_estimates(front_end, rows, power_only)
    # Leaving by an exception stops the daemon too.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    print(
        f"Timing {packets} estimates of {rows} × {width}{kind} at {rate:g} Hz over "
        f"{transport}. The first time, the daemon compiles for about a minute.",
        file=sys.stderr,
    )
    with tempfile.TemporaryDirectory(prefix="jcasd-") as folder:
        if loaded.record.path is not None:
            loaded = load_config(settings={"record.path": f"{folder}/bench.jcasd"}, base=loaded)
        trips = measure_round_trips({"daemon": loaded}, messages, packets, rate, transport)
    summary = {
        "packets": packets,
        "rate_hz": rate,
        "shape": [rows, width],
        "transport": transport,
        **({"table_entries": len(loaded.beam.scan_deg)} if loaded.beam.table else {}),
        "deadline_us": loaded.loop.deadline_us,
        **summarise(trips["daemon"], trips[ECHO]),
    }
    print(json.dumps(summary, indent=2) if as_json else "\n".join(report_lines(summary)))
