"""Soaks the real daemon: python bench/soak.py [--seconds N], or --flat-out [--packets N].

With --every-feature, all else is on too, and half of the estimates come through shared memory.

The refiner and recorder are on. Bad messages are mixed in, the daemon is retuned, and the sender
restarts. It passes if the counters balance, memory is flat and every recorded file verifies.
"""

import argparse
import contextlib
import itertools
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psutil

import soak_features
from jcasd.daemon import Radio, load_config
from jcasd.daemon.logs.simulate import paper_channel
from jcasd.daemon.recording.files import series
from jcasd.daemon.recording.reader import Recording
from jcasd.daemon.trial_runs.private import PrivateDaemon, private_daemon
from jcasd.daemon.wire.client import SocketClient
from jcasd.daemon.wire.messages import encode_estimate
from jcasd.daemon.wire.requests import ask

RATE_HZ = 1000
SENDER_LIVES = 20  # each ends with a retune and a reading of the daemon's memory
SETTLING_LIVES = 5  # by when every retune has been seen once
BAD_EVERY = 97
FLAT_MB = 5.0
RETUNES = [
    {"problem": "P1"},
    {"problem": "P7", "settings": ["beam.rho=0.6"]},
    {"problem": "P5", "settings": ["loop.deadline_us=30"]},
    {"settings": ["beam.rho=0.5", "loop.deadline_us=500"]},
]


@dataclass
class Seen:
    """The sender's own books."""

    good: int = 0
    bad: int = 0
    beams: int = 0
    memory_mb: list[float] = field(default_factory=list)


@dataclass
class Work:
    estimates: list[dict]  # as keys of `Radio.ask`
    retunes: list[dict]
    rate_hz: float  # 0 for flat out: each estimate follows the last one's beam


def live_once(daemon: PrivateDaemon, work: Work, count: int, seen: Seen):
    """One life of the sender. Its subscription hears the mailbox's beams too."""
    first, paced = encode_estimate(0, **work.estimates[0]), work.rate_hz > 0
    bad = itertools.cycle([b"", first[:-1], encode_estimate(0, np.ones(5)), b"\x91" * 5000])
    shares_memory = daemon.config.sockets.shared_memory is not None
    with (
        SocketClient(daemon.config, timeout_s=10) as radio,
        Radio(daemon.config) if shares_memory else contextlib.nullcontext() as mailbox,
    ):
        started = time.perf_counter()
        for number in range(count):
            if paced:
                time.sleep(max(0.0, started + number / work.rate_hz - time.perf_counter()))
            if number % BAD_EVERY == 0:
                radio.send(next(bad))
                seen.bad += 1
            keys = work.estimates[seen.good % len(work.estimates)]
            if mailbox and number % 2:
                mailbox.ask(**keys, timeout_s=10)
            else:
                radio.send(encode_estimate(seen.good, **keys))
            seen.good += 1
            if not paced:
                seen.beams += radio.receive(10) is not None
            while paced and radio.receive(0):
                seen.beams += 1
        while radio.receive(0.3):
            seen.beams += 1


def own_bytes(process: psutil.Process) -> int:
    """Without the pages of files, which the system may drop at any time."""
    memory = process.memory_info()
    return memory.rss - memory.shared


def soak(daemon: PrivateDaemon, work: Work, packets: int) -> tuple[Seen, dict]:
    process, seen = psutil.Process(daemon.process.pid), Seen()
    retunes = itertools.cycle(work.retunes)
    print("   published  skipped  rejected    late  p50 µs  p99 µs  solved  memory MB")
    for _ in range(SENDER_LIVES):
        live_once(daemon, work, max(1, packets // SENDER_LIVES), seen)
        ask(daemon.config, {"command": "set", **next(retunes)}, 60)
        status = daemon.status()
        family = [process, *process.children()]
        seen.memory_mb.append(sum(own_bytes(each) for each in family) / 1e6)
        print(
            "{published:>12,} {skipped:>8,} {rejected:>9,} {late:>7,} {latency_us[p50]:>7.0f} "
            "{latency_us[p99]:>7.0f} {refiner[solved]:>7,}".format(**status),
            f"{seen.memory_mb[-1]:>10.1f}",
            flush=True,
        )
    return seen, status


def verify(path: Path) -> bool:
    command = [sys.executable, "-m", "jcasd.daemon", "replay", str(path), "--verify"]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        print(done.stdout, done.stderr)
    return done.returncode == 0


def judge(seen: Seen, status: dict, exit_status: int, files: list[Path]) -> dict[str, bool]:
    received, published, skipped, rejected = (
        status[name] for name in ("received", "published", "skipped", "rejected")
    )
    settled = seen.memory_mb[SETTLING_LIVES:]
    growth = float(np.median(settled[-5:]) - np.median(settled[:5]))
    recorded = sum(Recording(path).count() for path in files)
    findings = {}
    if output := status["output"]:
        text = "the driver wrote {written:,} and passed over {passed_over:,}, with {errors} errors"
        findings[text.format(**output)] = output["written"] > 0 == output["errors"]
    return findings | {
        f"{received:,} received = {published:,} published + {skipped:,} skipped + "
        f"{rejected:,} rejected": received == published + skipped + rejected,
        f"the sender sent {seen.good:,} good and {seen.bad:,} bad, and heard {seen.beams:,}": (
            (seen.good + seen.bad, seen.bad, seen.beams) == (received, rejected, published)
        ),
        f"memory grew {growth:+.1f} MB after settling, peaking at {max(settled):.1f} MB": (
            growth <= FLAT_MB
        ),
        "the refiner solved {solved:,}, with {errors} errors; {adopted:,} adopted".format(
            **status["refiner"]
        ): status["refiner"]["solved"] > 0 == status["refiner"]["errors"],
        f"{recorded:,} packets are recorded": recorded == published,
        f"{len(files)} recorded files verify": all(map(verify, files)),
        f"SIGTERM ended it with status {exit_status}": exit_status == 0,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="(default: 600)")
    parser.add_argument("--every-feature", action="store_true", help="at 100 Hz, not 1 kHz")
    parser.add_argument("--flat-out", action="store_true", help="send as fast as beams come")
    parser.add_argument("--packets", type=int, default=1_000_000, help="with --flat-out")
    parser.add_argument("--folder", help="holds the recording, 2.5 kB a packet, until the end")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        path = Path(folder) / "soak.jcasd"
        if options.every_feature:
            config, estimates = soak_features.every_feature(Path(folder), {"record.path": path})
            work = Work(estimates, soak_features.RETUNES, soak_features.RATE_HZ)
        else:
            config = load_config(settings={"record.path": path})
            work = Work([{"h": h} for h in paper_channel(2000, moving=True)], RETUNES, RATE_HZ)
        packets = options.packets if options.flat_out else round(options.seconds * work.rate_hz)
        work.rate_hz *= not options.flat_out
        with private_daemon(config, "shared_memory" if options.every_feature else "tcp") as daemon:
            seen, status = soak(daemon, work, packets)
        findings = judge(seen, status, daemon.process.returncode, list(series(path).values()))
        if not all(findings.values()):
            print("The recording is kept in", shutil.copytree(folder, f"{folder}-failed"))
    for finding, passed in findings.items():
        print("pass" if passed else "FAIL", finding)
    return 0 if all(findings.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
