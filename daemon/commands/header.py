"""`jcasd header`"""

from importlib.resources import files


def command() -> None:
    """Print jcasd.h, the C header for a radio that uses shared memory."""
    print(files("jcasd.daemon.wire.mailbox").joinpath("jcasd.h").read_text("ascii"), end="")
