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

    It runs on private sockets, and stops by itself.
    """
    from ..config.front_end import load_configured_front_end
    from ..config.load import load_config
    from ..outputs.opening import without_output
    from ..trial_runs.demo import demo_estimates, demo_lines
    from ..trial_runs.private import private_daemon

    loaded, notes = without_output(load_config(config, problem, settings))
    print_warnings(notes)
    estimates = demo_estimates(load_configured_front_end(loaded), power_only)
    # Leaving by an exception stops the daemon too.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    print("Starting the daemon. The first time, it compiles for about a minute.", flush=True)
    with private_daemon(loaded) as daemon:
        for line in demo_lines(daemon, estimates):
            print(line, flush=True)
