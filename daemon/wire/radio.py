"""The public client: an estimate in, its beam out, through either transport."""

import time
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import ArrayLike

from ...hw_profiles.reading.errors import InputError
from ..config.schema import Config
from .messages import encode_estimate
from .socket_link import SocketLink
from .sockets import check_sockets

if TYPE_CHECKING:
    from .mailbox.radio_end import MailboxLink


class Radio:
    """Reaches the daemon that `config` describes: through `sockets.shared_memory` where that is
    set, and otherwise through ZeroMQ. The daemon may start later, and may restart.

    It is for one thread at a time.
    """

    def __init__(self, config: Config) -> None:
        self._link: MailboxLink | SocketLink | None
        if (name := config.sockets.shared_memory) is None:
            check_sockets(config)
            self._link = SocketLink(config.sockets, confirms=config.output.confirm)
        else:
            from .mailbox import radio_end  # it loads the compiler

            self._link = radio_end.MailboxLink(name)
        # No radio asks once a microsecond, so no other's seq, earlier or at once, is also ours.
        self._seq = time.time_ns() // 1000

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._link is not None:
            self._link.close()
            self._link = None

    def ask(
        self,
        h: ArrayLike | None = None,
        *,
        y: ArrayLike | None = None,
        power_db: ArrayLike | None = None,
        probes: ArrayLike | None = None,
        comm_deg: float | None = None,
        scan_deg: float | None = None,
        comm_el_deg: float | None = None,
        scan_el_deg: float | None = None,
        t_ns: int | None = None,
        timeout_s: float = 1,
    ) -> dict[str, Any]:
        """Sends an estimate and returns the message that answers it, or raises TimeoutError."""
        link = self._link
        if link is None:
            raise ValueError("this Radio is closed")
        if not timeout_s >= 0:
            raise InputError(f"timeout_s: {timeout_s} is not 0 or more")
        self._seq = seq = self._seq + 1
        try:
            frame = encode_estimate(
                seq,
                h,
                y=y,
                power_db=power_db,
                probes=probes,
                comm_deg=comm_deg,
                scan_deg=scan_deg,
                comm_el_deg=comm_el_deg,
                scan_el_deg=scan_el_deg,
                t_ns=t_ns,
            )
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"not an estimate: {error}") from None
        beam = link.exchange(frame, seq, timeout_s)
        if beam is None:
            cause = link.absence() or (
                "the daemon is busy, rejected the estimate or took another sender's; "
                "see `jcasd status`"
            )
            raise TimeoutError(f"no beam within {timeout_s:g} s: {cause}")
        return beam
