"""A writer that knows only docs/shared-memory.md, and C programs built on the header."""

import contextlib
import mmap
import struct
import subprocess
from pathlib import Path

import msgpack

from support.daemons import run_jcasd

ESTIMATES, BEAMS = 1024, 2048
BELL, CLAIMED, ASLEEP, TAKEN = 0, 8, 64, 72


def checksum(number, frame):
    running = total = number + len(frame)
    for (word,) in struct.iter_unpack("<Q", frame + bytes(-len(frame) % 8)):
        running += word ^ word >> 32
        total += running
    return total % 2**64


def label(ring, number):
    return ring + 128 + 64 * (number % 4)


def slot(ring, number):
    first, size = (4096, 20 << 20) if ring == ESTIMATES else (4096 + (80 << 20), 64 << 20)
    return first + size * (number % 4)


class Writer:
    """It wakes nobody, so a daemon that sleeps finds its estimates within 50 ms."""

    def __init__(self, memory):
        self.memory = memory

    def get(self, at):
        return struct.unpack_from("<Q", self.memory, at)[0]

    def put(self, at, *words):
        self.memory[at : at + 8 * len(words)] = struct.pack(f"<{len(words)}Q", *words)

    def post(self, frame, number=None, ring=ESTIMATES, spoil=lambda number: None):
        if number is None:
            number = max(self.get(ring + CLAIMED), self.get(ring + TAKEN)) + 1
            self.put(ring + CLAIMED, number)
        padded, at = frame + bytes(-len(frame) % 8), slot(ring, number)
        self.put(label(ring, number), 0, len(frame), checksum(number, frame))
        self.memory[at : at + len(padded)] = padded
        if spoil(number) != "killed":
            self.put(label(ring, number), number)
            self.put(ring + BELL, (self.get(ring + BELL) + 1) % 2**64)
        return number

    def beam(self, number):
        if self.get(label(BEAMS, number)) != number:
            return None
        length, at = self.get(label(BEAMS, number) + 8), slot(BEAMS, number)
        frame = self.memory[at : at + length]
        assert self.get(label(BEAMS, number) + 16) == checksum(number, frame)
        return msgpack.unpackb(frame)


@contextlib.contextmanager
def writer_on(path):
    with Path(path).open("r+b") as file, mmap.mmap(file.fileno(), 0) as memory:
        yield Writer(memory)


def build_c(source, folder, *flags, compiler="cc"):
    (folder / "jcasd.h").write_text(run_jcasd("header").stdout)
    program = folder / Path(source).stem
    warnings = ["-Wall", "-Wextra", "-Werror"]
    command = [compiler, "-O2", *warnings, *flags, f"-I{folder}", source, "-o", program, "-lm"]
    subprocess.run(command, check=True)
    return program
