"""One direction of the shared-memory mailbox: numbered frames in a ring of slots.

The other side may die, stall or write at any moment. So no shared word is used as an index or a
bound unchecked, and a frame is believed only as a private copy whose number held still and whose
checksum is right. docs/shared-memory.md is the specification.
"""

import numpy as np

from .native import (
    Integers,
    Struct,
    clock_ns,
    count_up,
    fence,
    inline,
    kernel,
    load_acquire,
    pause,
    sleep_on,
    store_release,
    view_bytes,
    wake,
)

SLOTS = 4
# Words of a ring's head. Those that a writer sets and those that a reader sets are a line apart.
BELL, CLAIMED, ASLEEP, TAKEN = 0, 1, 8, 9
FIRST_LABEL, LABEL_WORDS = 16, 8
NUMBER, LENGTH, CHECKSUM = range(3)  # words of a slot's label
HEAD_WORDS = FIRST_LABEL + SLOTS * LABEL_WORDS
WINDOW = 2**32  # a number further than this past the last one taken is garbage
NUMBER_MASK = 2**62 - 1  # keeps garbage from overflowing
DAMAGED = -1  # in place of a length


class Ring(Struct):
    head: Integers  # shared
    slots: Integers  # shared
    copy: Integers  # private, and as long as one slot: the frame last received
    heard: int = 0  # the bell, as it last was


@inline
def label_of(number: int) -> int:
    """The first word of the label of the slot that holds this number."""
    return FIRST_LABEL + (number & (SLOTS - 1)) * LABEL_WORDS


@inline
def folded(word: int) -> int:
    """What a word adds to the checksum: w xor (w >> 32), so that its top bits count in full."""
    return word ^ ((word >> 32) & 0xFFFFFFFF)


@kernel
def ring_bell(ring: Ring) -> None:
    """Ends every wait on the ring. It makes a system call only if a reader is asleep."""
    count_up(ring.head, BELL)
    fence()
    if load_acquire(ring.head, ASLEEP):
        store_release(ring.head, ASLEEP, 0)
        wake(ring.head, BELL)


@kernel
def claim(ring: Ring) -> int:
    """The next number, which starts again from the reader's if the count is garbage."""
    taken = load_acquire(ring.head, TAKEN) & NUMBER_MASK
    number = count_up(ring.head, CLAIMED)
    if not 0 < number - taken <= WINDOW:
        number = taken + 1
        store_release(ring.head, CLAIMED, number)
    return number


def post(ring: Ring, frame: bytes, number: int) -> int:
    """Posts a frame that fits a slot, under this number or, for 0, the next. Returns the number."""
    number = number or claim(ring)
    head, label, length = ring.head, label_of(number), len(frame)
    slot = ring.slots[(number & (SLOTS - 1)) * len(ring.copy) :]
    store_release(head, label + NUMBER, 0)
    fence()
    words = view_bytes(frame, np.int64)
    running = checksum = number + length
    for index in range(len(words)):
        slot[index] = words[index]
        running += folded(words[index])
        checksum += running
    if length & 7:
        last = 0
        for index in range(length & 7):
            last |= frame[8 * len(words) + index] << (8 * index)
        slot[len(words)] = last
        checksum += running + folded(last)
    head[label + LENGTH], head[label + CHECKSUM] = length, checksum
    store_release(head, label + NUMBER, number)
    ring_bell(ring)
    return number


@kernel
def newest_between(ring: Ring, after: int, before: int) -> int:
    """The highest number in any slot that lies strictly between the two, or else `after`."""
    for slot in range(SLOTS):
        number = load_acquire(ring.head, label_of(slot) + NUMBER)
        if after < number < before and number & (SLOTS - 1) == slot:
            after = number
    return after


@kernel
def copy_out(ring: Ring, number: int) -> int:
    """Copies that number's slot, and returns its length or DAMAGED."""
    label, copy = label_of(number), ring.copy
    slot = ring.slots[(number & (SLOTS - 1)) * len(copy) :]
    length = load_acquire(ring.head, label + LENGTH)
    if not 0 <= length <= 8 * len(copy):
        return DAMAGED
    running = checksum = number + length
    for index in range((length + 7) >> 3):
        copy[index] = slot[index]
        running += folded(copy[index])
        checksum += running
    return length if checksum == ring.head[label + CHECKSUM] else DAMAGED


@kernel
def await_bell(ring: Ring, spin_ns: int, most_ns: int) -> None:
    """Waits up to `most_ns` for the bell to change: awake for the first `spin_ns`, then asleep."""
    began_ns = clock_ns()
    while load_acquire(ring.head, BELL) == ring.heard:
        waited_ns = clock_ns() - began_ns
        if waited_ns >= most_ns:
            return
        if waited_ns < spin_ns:
            pause()
        else:
            store_release(ring.head, ASLEEP, 1)
            fence()
            sleep_on(ring.head, BELL, ring.heard, most_ns - waited_ns)


def receive(ring: Ring, after: int, before: int, spin_ns: int, most_ns: int) -> tuple[int, int]:
    """The number and length of the newest frame between two numbers, which is left in `copy`.

    With none there it waits for the bell once, and may then return (0, 0).
    """
    if newest_between(ring, after, before) == after:
        await_bell(ring, spin_ns, most_ns)
    ring.heard = load_acquire(ring.head, BELL)
    number = newest_between(ring, after, before)
    if number == after:
        return 0, 0
    length = copy_out(ring, number)
    fence()
    if load_acquire(ring.head, label_of(number) + NUMBER) != number:
        return 0, 0  # a writer has lapped us, so a newer frame is there
    return number, length
