"""The one error that bad input raises."""


class InputError(ValueError):
    """A user's file, setting or message is wrong. The text names the place and the cause."""
