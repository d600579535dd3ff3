"""How much of the deadline must be kept back, so that a beam is published in time."""

from time import monotonic_ns

from ...kernels.records import Reply
from ..config.schema import Config

PUBLISHING_NS = 30_000  # for encoding and sending
_PUBLISHING_ENTRY_NS, _PUBLISHING_WEIGHT_NS = 2000, 20  # and for each entry of a table


class Reserve:
    def __init__(self, config: Config, elements: int, repairs_owed: int) -> None:
        self.finishing_ns = 0  # how long a packet takes after its last step begins
        entry_ns = _PUBLISHING_ENTRY_NS + _PUBLISHING_WEIGHT_NS * elements
        self.table_ns = len(config.beam.scan_deg) * entry_ns  # beside PUBLISHING_NS
        self._repairs_owed = repairs_owed
        self._half_deadline_ns = 500 * config.loop.deadline_us
        # A table's end is long enough to meet many stalls, which must not cost all its steps.
        self._easing = 24 if config.beam.table else 256

    def learn(self, reply: Reply) -> None:
        """Follows a high percentile by small moves, from a packet that has just ended."""
        # Mending takes whatever time it is given, so it may claim only half of the deadline.
        greedy = self.finishing_ns > self._half_deadline_ns and reply.repairs > self._repairs_owed
        if monotonic_ns() - reply.last_step_ns > self.finishing_ns and not greedy:
            self.finishing_ns += self.finishing_ns // 8 + 1000
        else:
            self.finishing_ns -= self.finishing_ns // (16 if greedy else self._easing)
