"""Soaks the real daemon: python bench/soak.py [--seconds N], or --flat-out [--packets N].

The refiner and recorder are on. Bad messages are mixed in, the daemon is retuned, and the sender
restarts. It passes if the counters balance, memory is flat and every recorded file verifies.
"""

import argparse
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

from jcasd.daemon.config.load import load_config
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


def live_once(daemon: PrivateDaemon, frames: list[bytes], count: int, paced: bool, seen: Seen):
    """One life of the sender. Flat out, each estimate follows the last one's beam."""
    first = frames[0]
    bad = itertools.cycle([b"", first[:-1], encode_estimate(0, np.ones(5)), b"\x91" * 5000])
    with SocketClient(daemon.config, timeout_s=10) as radio:
        started = time.perf_counter()
        for number in range(count):
            if paced:
                time.sleep(max(0.0, started + number / RATE_HZ - time.perf_counter()))
            if number % BAD_EVERY == 0:
                radio.send(next(bad))
                seen.bad += 1
            radio.send(frames[seen.good % len(frames)])
            seen.good += 1
            if not paced:
                seen.beams += radio.receive(10) is not None
            while paced and radio.receive(0):
                seen.beams += 1
        while radio.receive(0.3):
            seen.beams += 1


def soak(daemon: PrivateDaemon, packets: int, paced: bool) -> tuple[Seen, dict]:
    channel = paper_channel(2000, moving=True)
    frames = [encode_estimate(seq, h) for seq, h in enumerate(channel)]
    process, seen, retunes = psutil.Process(daemon.process.pid), Seen(), itertools.cycle(RETUNES)
    print("   published  skipped  rejected    late  p50 µs  p99 µs  solved  memory MB")
    for _ in range(SENDER_LIVES):
        live_once(daemon, frames, max(1, packets // SENDER_LIVES), paced, seen)
        ask(daemon.config, {"command": "set", **next(retunes)}, 60)
        status = daemon.status()
        family = [process, *process.children()]
        seen.memory_mb.append(sum(each.memory_info().rss for each in family) / 1e6)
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
    return {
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
    parser.add_argument("--seconds", type=float, default=600, help="at 1 kHz (default: 600)")
    parser.add_argument("--flat-out", action="store_true", help="send as fast as beams come")
    parser.add_argument("--packets", type=int, default=1_000_000, help="with --flat-out")
    parser.add_argument("--folder", help="holds the recording, 2.5 kB a packet, until the end")
    options = parser.parse_args()
    packets = options.packets if options.flat_out else round(options.seconds * RATE_HZ)

    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        path = Path(folder) / "soak.jcasd"
        with private_daemon(load_config(settings={"record.path": path})) as daemon:
            seen, status = soak(daemon, packets, paced=not options.flat_out)
        findings = judge(seen, status, daemon.process.returncode, list(series(path).values()))
        if not all(findings.values()):
            print("The recording is kept in", shutil.copytree(folder, f"{folder}-failed"))
    for finding, passed in findings.items():
        print("pass" if passed else "FAIL", finding)
    return 0 if all(findings.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
