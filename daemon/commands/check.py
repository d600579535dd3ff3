"""`jcasd check`"""

import sys

from ._options import ConfigOption, ProblemOption, SetOption


def command(
    file: ConfigOption = None, problem: ProblemOption = None, settings: SetOption = None
) -> None:
    """Validate the configuration in force, and print it as TOML."""
    import msgspec
    import tomli_w

    from ...hw_profiles.errors import InputError
    from ...hw_profiles.text import printable
    from ..config.front_end import load_configured_front_end
    from ..config.load import load_config
    from ..recording.files import check_record_path
    from ..service.live import check_live
    from ..service.sockets import check_sockets
    from ..terminal import printable_toml

    config = load_config(file, problem, settings)
    front_end = load_configured_front_end(config)
    check_sockets(config, front_end.elements)

    from ..control.advice import review
    from ..control.controller import Controller

    warnings = review(Controller(config, front_end))
    # Replay has no use for these two, and the daemon may run as another user.
    try:
        check_live(config)
        check_record_path(config.record)
    except InputError as error:
        warnings.append(f"jcasd run would refuse this: {error}")
    table = msgspec.to_builtins(config)
    print(printable_toml(tomli_w.dumps(_without_unset(table))), end="")
    for warning in warnings:
        print(f"jcasd: warning: {printable(warning)}", file=sys.stderr)


def _without_unset(table: dict[str, object]) -> dict[str, object]:
    return {
        key: _without_unset(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value is not None
    }
