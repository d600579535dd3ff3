"""`jcasd check`"""

from ._options import ConfigOption, ProblemOption, SetOption
from ._warnings import print_warnings


def command(
    file: ConfigOption = None, problem: ProblemOption = None, settings: SetOption = None
) -> None:
    """Validate the configuration in force, and print it as TOML."""
    import textwrap

    import msgspec
    import tomli_w

    from ...hw_profiles.profile_file import read_profile
    from ...hw_profiles.reading.errors import InputError
    from ..config.front_end import load_configured_front_end
    from ..config.load import load_config
    from ..host.log import printable
    from ..host.terminal import printable_toml
    from ..outputs.opening import check_output
    from ..recording.files import check_record_path
    from ..service.live import check_live
    from ..wire.sockets import check_sockets

    config = load_config(file, problem, settings)
    front_end = load_configured_front_end(config)
    check_sockets(config, front_end.elements)
    check_output(config, front_end)

    from ...kernels.solver import compile_every_stage
    from ..control.advice import notes, refuse_contradictions, review
    from ..control.controller import Controller

    compile_every_stage()  # as the daemon will
    controller = Controller(config, front_end)
    refuse_contradictions(controller)
    warnings = [text for texts in review(controller).values() for text in texts]
    # Replay has no use for these two, and the daemon may run as another user.
    try:
        check_live(config)
        check_record_path(config.record)
    except InputError as error:
        warnings.append(f"jcasd run would refuse this: {error}")
    table = msgspec.to_builtins(config)
    print(printable_toml(tomli_w.dumps(_without_unset(table))), end="")
    # As comments, so that what is printed is still a configuration.
    print()
    for note in notes(controller, read_profile(config.front_end.profile).keys.about.power):
        print(textwrap.fill(printable(note, 999), 100, initial_indent="# ", subsequent_indent="# "))
    print_warnings(warnings)


def _without_unset(table: dict[str, object]) -> dict[str, object]:
    return {
        key: _without_unset(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value is not None
    }
