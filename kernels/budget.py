"""How long a packet may go on: time on the air, or counts when a recording is played again.

There are three accounts. *Fits* rebuild a channel from readings. *Steps* improve a beam, and stop
early enough to leave time for its words. *Repairs* mend a limit that the words break, and may go on
until the deadline itself.
"""

from .native import Struct, clock_ns, kernel

NO_LIMIT = -1  # as a count
_MOST_ROOM_NS = 100_000  # a longer repair was a stall


class Account(Struct):
    stop_ns: int = 0  # 0 for no time limit
    allowed: int = NO_LIMIT
    taken: int = 0
    checked_ns: int = 0  # when the time was last looked at
    room_ns: int = 0  # left before `stop_ns`
    refused: bool = False


class Budget(Struct):
    fits: Account
    steps: Account
    repairs: Account
    repairs_owed: int  # limits come before the deadline, up to this many repairs


def new_budget(repairs_owed: int) -> Budget:
    return Budget(fits=Account(), steps=Account(), repairs=Account(), repairs_owed=repairs_owed)


@kernel
def open_account(account: Account, stop_ns: int, allowed: int) -> None:
    """Starts a packet."""
    account.stop_ns, account.allowed = stop_ns, allowed
    account.taken, account.checked_ns, account.refused = 0, 0, False
    account.room_ns = 0


@kernel
def open_fits(budget: Budget, stop_ns: int, allowed: int) -> None:
    """Fits may take three quarters of the time that is left for steps."""
    open_account(
        budget.fits, stop_ns - max(stop_ns - clock_ns(), 0) // 4 if stop_ns else 0, allowed
    )


@kernel
def take_step(budget: Budget) -> bool:
    """Whether one more step is allowed."""
    return draw(budget.steps)


@kernel
def take_repair(budget: Budget) -> bool:
    """Whether one more repair is allowed."""
    if budget.repairs.taken < budget.repairs_owed:
        budget.repairs.taken += 1
        return True
    account, before_ns = budget.repairs, budget.repairs.checked_ns
    allowed = draw(account)
    if before_ns:  # one may be long, so leave room for this one and for measuring its words
        account.room_ns = min(2 * (account.checked_ns - before_ns), _MOST_ROOM_NS)
    return allowed


@kernel
def draw(account: Account) -> bool:
    """Once one is refused all are, so the count alone repeats the cut."""
    if account.refused:
        return False
    account.checked_ns = clock_ns() if account.stop_ns else 0
    is_late = account.checked_ns + account.room_ns > account.stop_ns
    if 0 <= account.allowed <= account.taken or is_late:
        account.refused = True
        return False
    account.taken += 1
    return True
