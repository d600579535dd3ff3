"""Time and peak memory of reading and replaying a log, at one size and at ten times that.

    python bench/replay_scale.py [--packets 100000] [--receivers 1]

Each format is streamed into estimates, beside its usual library's plain read of the whole file.
Then `jcasd replay --out --plot` runs on the .npy. Every figure comes from a process of its own.
"""

import argparse
import contextlib
import io
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

from jcasd.daemon.logs.formats.detect import read_contents
from jcasd.daemon.logs.log import channel_log
from jcasd.daemon.logs.options import Reading
from jcasd.daemon.logs.simulate import paper_channel
from jcasd.daemon.main import main as jcasd

ELEMENTS = 16
TEXT_BLOCK = 1000  # text files repeat this many packets, since formatting is slower than parsing


def save_hdf5(path, h):
    with h5py.File(path, "w") as file:
        file["h"] = h


def save_v73(path, h):
    with h5py.File(path, "w", userblock_size=512) as file:
        parts = np.ascontiguousarray(h.swapaxes(1, 2)).view([("real", "<f4"), ("imag", "<f4")])
        file.create_dataset("h", data=parts, chunks=(500, *parts.shape[1:]))
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_sigmf(path, h):
    h.tofile(path)
    path.with_suffix(".sigmf-meta").write_text('{"global": {"core:datatype": "cf32_le"}}')


def save_csv(path, h):
    text = io.StringIO()
    np.savetxt(text, h[:TEXT_BLOCK].reshape(TEXT_BLOCK, -1).view("f4"), "%.9g", ",")
    with path.open("w") as file:
        print(",".join(f"re{n},im{n}" for n in range(h[0].size)), file=file)
        file.writelines([text.getvalue()] * (len(h) // TEXT_BLOCK))


def save_trace(path, h):
    step = "2\n1e-8,2e-8\n-70,-80\n0,3.1416\n90,80\n10,40\n90,100\n190,150\n"
    path.write_text(step * len(h))


def load_hdf5(path):
    with h5py.File(path) as file:
        return file["h"][...]


# name: file, how to save it, and the plain read
FORMATS = {
    "npy": ("a.npy", np.save, np.load),
    "npy, column-major": ("a.npy", lambda p, h: np.save(p, np.asfortranarray(h)), np.load),
    "npz": ("a.npz", lambda p, h: np.savez(p, h=h), lambda p: np.load(p)["h"]),
    "HDF5": ("a.h5", save_hdf5, load_hdf5),
    "MATLAB v7.3": ("a.mat", save_v73, load_hdf5),
    "raw cf32": ("a.cf32", lambda p, h: h.tofile(p), lambda p: np.fromfile(p, "c8")),
    "SigMF": ("a.sigmf-data", save_sigmf, lambda p: np.fromfile(p, "c8")),
    "CSV": ("a.csv", save_csv, lambda p: np.loadtxt(p, delimiter=",", skiprows=1)),
    "Q-D text": ("a.txt", save_trace, None),
}


def stream(path, receivers):
    shape = f"{receivers},{ELEMENTS}" if path.suffix in (".cf32", ".sigmf-data") else None
    reading = Reading(shape=shape)
    with contextlib.ExitStack() as opened:
        log = channel_log(path, read_contents(path, reading, opened), reading)
        assert sum(1 for _ in log.estimates()) == log.packets


def replay(path):
    sys.argv = ["jcasd", "replay", str(path)]
    sys.argv += ["--out", str(path.with_name("out.npz")), "--plot", str(path.with_name("out.png"))]
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            jcasd()
    except SystemExit as end:
        assert not end.code


def work(job, name, path, receivers):
    """Runs in a child. Its own VmHWM is read, since ru_maxrss starts from the parent's."""
    path, start = Path(path), time.perf_counter()
    if job == "stream":
        stream(path, receivers)
    else:
        (replay if job == "replay" else FORMATS[name][2])(path)
    seconds = time.perf_counter() - start
    peak_kb = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    print(json.dumps([seconds, peak_kb / 1024]))


def measure(*job):
    command = [sys.executable, __file__, "--child", *map(str, job)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--packets", type=int, default=100_000, help="the smaller size")
    parser.add_argument("--receivers", type=int, default=1)
    parser.add_argument("--child", nargs=4, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        return work(*options.child)
    if options.packets < TEXT_BLOCK or options.packets % TEXT_BLOCK:
        parser.error(f"--packets must be a multiple of {TEXT_BLOCK}")
    sizes, receivers = (options.packets, 10 * options.packets), options.receivers
    h = paper_channel(sizes[1], receivers=receivers, moving=True)

    print(f"Packets of {receivers} rx × {ELEMENTS} tx, from the page cache.\n")
    row("format", "packets", "file MB", "s", "peak MB", "plain read's peak MB", "× its time")
    row(*["---"] * 7)
    for name, (file, save, plain) in FORMATS.items():
        for packets in sizes:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, file)
                save(path, h[:packets])
                seconds, peak = measure("stream", name, path, receivers)
                beside = ["-", "-"]
                if plain:
                    plain_seconds, plain_peak = measure("plain", name, path, receivers)
                    beside = [f"{plain_peak:.0f}", f"{seconds / plain_seconds:.1f}"]
                size = f"{path.stat().st_size / 2**20:.0f}"
                row(name, f"{packets:,}", size, f"{seconds:.2f}", f"{peak:.0f}", *beside)

    print("\n`jcasd replay a.npy --out out.npz --plot out.png`, start-up included.\n")
    row("packets", "s", "µs a packet", "peak MB", "out.npz MB")
    row(*["---"] * 5)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.npy")
        np.save(path, h[:10])
        measure("replay", "npy", path, receivers)  # fills the cache of compiled code
        for packets in sizes:
            np.save(path, h[:packets])
            seconds, peak = measure("replay", "npy", path, receivers)
            written = path.with_name("out.npz").stat().st_size / 2**20
            figures = (seconds, 1e6 * seconds / packets, peak, written)
            row(f"{packets:,}", *(f"{figure:.0f}" for figure in figures))
    return None


if __name__ == "__main__":
    main()
