"""What every table of the configuration has in common."""

import msgspec


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A table of the configuration: immutable, and strict about unknown keys."""
