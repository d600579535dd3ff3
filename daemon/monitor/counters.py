"""What the packet loop counts. Only the loop's thread writes it."""

import msgspec


class Counters(msgspec.Struct, gc=False):
    """Between two packets, received = published + skipped + rejected."""

    received: int = 0
    published: int = 0
    skipped: int = 0
    rejected: int = 0
    late: int = 0
    cut_short: int = 0
    relaxed: int = 0
    no_link: int = 0
    no_direction: int = 0
    kept: int = 0
    link_lost: int = 0
    over_ceiling: int = 0
    phases_lost: int = 0
    retunes: int = 0
