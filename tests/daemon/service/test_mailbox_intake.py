"""The mailbox's rules, in one thread, so that what is in each slot is known exactly."""

import os

import pytest
import zmq

from jcasd.daemon.config.load import load_config
from jcasd.daemon.monitor.counters import Counters
from jcasd.daemon.service.mailbox_intake import MailboxIntake
from jcasd.daemon.wire.mailbox.daemon_end import Mailbox
from support.daemons import estimate
from support.mailboxes import ESTIMATES, TAKEN, label, slot, writer_on


class Bench:
    def __init__(self, mailbox, writer, push, pull):
        self.mailbox, self.writer, self.push, self.counters = mailbox, writer, push, Counters()
        self.intake = MailboxIntake(pull, mailbox, load_config(), 16, self.counters)
        assert self.intake.newest() is None

    def take(self):
        """The seq answered, and then received, skipped and rejected."""
        before, newest, counters = self.counters.received, self.intake.newest(), self.counters
        if counters.received == before:  # the socket may have had a turn, with nothing in it
            newest = self.intake.newest()
        return newest and newest.seq, counters.received, counters.skipped, counters.rejected

    def post(self, seq, fault=None):
        writer = self.writer

        def spoil(number):
            if fault == "payload":  # among the samples, where it would still decode
                writer.memory[slot(ESTIMATES, number) + 100] ^= 1
            elif isinstance(fault, int):
                writer.put(label(ESTIMATES, number) + 8, fault)
            return fault

        return writer.post(b"junk" if fault == "junk" else estimate(seq), spoil=spoil)


@pytest.fixture
def bench(tmp_path):
    mailbox = Mailbox(str(tmp_path / "box"), None)
    with zmq.Context() as context, context.socket(zmq.PULL) as pull:
        pull.bind("inproc://estimates")
        with context.socket(zmq.PUSH) as push, writer_on(mailbox.path) as writer:
            push.linger = 0
            push.connect("inproc://estimates")
            yield Bench(mailbox, writer, push, pull)
    mailbox.close()


@pytest.mark.parametrize(
    ("faults", "outcome"),
    [
        ([], (None, 0, 0, 0)),
        ([None], (0, 1, 0, 0)),
        ([None] * 9, (8, 9, 8, 0)),
        (["junk"], (None, 1, 0, 1)),
        (["payload"], (None, 1, 0, 1)),
        ([2**40], (None, 1, 0, 1)),
        ([2**64 - 8], (None, 1, 0, 1)),
        ([0], (None, 1, 0, 1)),
        (["killed"], (None, 0, 0, 0)),
        ([None, "killed"], (0, 1, 0, 0)),
        ([None, None, "junk"], (1, 3, 1, 1)),
        ([None, None, None, "junk", "payload"], (2, 5, 2, 2)),
        ([None] + ["junk"] * 4, (None, 5, 1, 4)),
    ],
    ids=str,
)
def test_the_newest_whole_and_well_formed_estimate_is_taken_once(bench, faults, outcome):
    for seq, fault in enumerate(faults):
        bench.post(seq, fault)
    assert bench.take() == outcome
    assert bench.take() == (None, *outcome[1:])
    bench.post(77)
    assert bench.take()[0] == 77


def test_an_old_or_a_wild_number_is_never_answered(bench):
    bench.post(0)
    before = bench.writer.memory[:8192]
    assert [bench.take()[0], bench.post(1), bench.take()[0]] == [0, 2, 1]
    bench.writer.memory[:8192] = before
    for number in (2, 2**32 + 3, 2**63 + 4):
        bench.writer.post(estimate(9), number)
    assert bench.take() == (None, 2, 0, 0)
    bench.intake.tend()
    assert bench.writer.get(ESTIMATES + TAKEN) == 2


def test_a_damaged_number_is_not_believed_as_a_count(bench):
    bench.writer.put(label(ESTIMATES, 10**6), 10**6)
    assert bench.take() == (None, 1, 0, 1)


def test_neither_transport_starves_the_other(bench):
    answered = []
    bench.intake.tend()
    for _ in range(10):
        bench.post(1)
        bench.push.send(estimate(2))
        answered.append((bench.take()[0], bool(bench.intake.number)))
    assert answered == 5 * [(2, False), (1, True)]


@pytest.mark.parametrize("size", [0, 4096])
def test_a_file_that_is_cut_under_the_reader_is_made_again(bench, size):
    bench.post(0)
    os.truncate(bench.mailbox.path, size)
    assert bench.take()[0] is None
    bench.intake.tend()
    with writer_on(bench.mailbox.path) as bench.writer:
        bench.post(5)
        assert bench.intake.newest() is None  # the socket's turn
        assert bench.take()[0] == 5 and bench.mailbox.report()["remade"] == 1
