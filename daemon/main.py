"""The `jcasd` command: gathers the modules of `commands` and reports bad input."""

import os
import pkgutil
import sys
from importlib import import_module
from importlib.metadata import version
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

BAD_INPUT_STATUS = 2


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"jcasd {version('jcasd')}")
        raise typer.Exit


def _root(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Real-time beam controller for joint communication and sensing."""


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """A usage error repeats the arguments, which a shell may have taken from file names."""
        from .host.terminal import printable_lines

        try:
            return super().invoke(ctx)
        except Exception as error:
            # Typer has no public name for the class of these errors.
            if hasattr(error, "format_message") and hasattr(error, "message"):
                error.message = printable_lines(error.message)
            raise


def _refuse(cause: str) -> NoReturn:
    from .host.terminal import printable_lines

    print(f"jcasd: {printable_lines(cause)}", file=sys.stderr)
    sys.exit(BAD_INPUT_STATUS)


def build_app() -> typer.Typer:
    from . import commands

    app = typer.Typer(
        cls=_Commands,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        callback=_root,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        if not module.name.startswith("_"):
            app.command(module.name)(import_module(f"{commands.__name__}.{module.name}").command)
    return app


def main() -> None:
    # Our matrices are tiny: BLAS workers would only spin beside the loop and catch its signals.
    # This must come before anything imports NumPy.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from ..hw_profiles.reading.errors import InputError
    from ..hw_profiles.reading.text import shortened
    from .host.terminal import prepare_streams

    prepare_streams()
    app = build_app()
    try:
        app(prog_name="jcasd")
    except InputError as error:
        _refuse(str(error))
    except OSError as error:
        if error.filename is None:
            raise
        _refuse(f"{shortened(str(error.filename), 300)}: {error.strerror}")
