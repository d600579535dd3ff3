"""`jcasd demo`."""

import signal
import sys

from ._options import ConfigOption, PowerOnlyOption, ProblemOption, SetOption
from ._warnings import print_warnings


def command(
    config: ConfigOption = None,
    problem: ProblemOption = None,
    settings: SetOption = None,
    power_only: PowerOnlyOption = False,
) -> None:
    """Watch the real daemon follow a simulated user.

    It runs on private sockets, and stops by itself. It leaves the file's recording alone.
    """
    from msgspec.structs import replace

    from ..config.front_end import load_configured_front_end
    from ..config.load import load_config
    from ..config.service import RecordConfig
    from ..outputs.opening import without_output
    from ..trial_runs.demo import demo_estimates, demo_lines
    from ..trial_runs.private import private_daemon

    loaded, notes = without_output(load_config(config, problem, settings))
    # A service's own series would gain made-up packets, and its ring lose real ones to them.
    if loaded.record.path is not None and loaded.record.path == load_config(config).record.path:
        notes.append("[record] is left out; to record the demo, add --set record.path=FILE")
        loaded = replace(loaded, record=RecordConfig())
    print_warnings(notes)
    estimates = demo_estimates(load_configured_front_end(loaded), power_only)
    # Leaving by an exception stops the daemon too.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    print("Starting the daemon. The first time, it compiles for about a minute.", flush=True)
    with private_daemon(loaded) as daemon:
        for line in demo_lines(daemon, estimates):
            print(line, flush=True)
