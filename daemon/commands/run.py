"""`jcasd run`."""

from ._options import ConfigOption, ProblemOption, SetOption


def command(
    config: ConfigOption = None, problem: ProblemOption = None, settings: SetOption = None
) -> None:
    """Run the daemon: answer each channel estimate with a beam.

    SIGHUP reloads the configuration. SIGINT and SIGTERM stop it.
    """
    from ..host.signals import block_signals

    block_signals()
    from ..config.load import load_config
    from ..service.serve import serve

    serve(lambda: load_config(config, problem, settings))
