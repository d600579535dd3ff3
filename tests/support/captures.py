"""One capture [packet, rx, tx], saved in each of the ways that people save one."""

import tarfile
import zipfile
from contextlib import ExitStack

import h5py
import hdf5storage
import numpy as np
import scipy.io
import sigmf

from jcasd.daemon.logs.formats.detect import read_contents
from jcasd.daemon.logs.log import channel_log
from jcasd.daemon.logs.options import Reading

WAYS = {}


def random_capture(packets=7, receivers=3, elements=16, seed=0):
    """No symmetry hides a transpose, and packet 2 is all zeros."""
    parts = np.random.default_rng(seed).normal(scale=1e-5, size=(packets, receivers, elements, 2))
    h = parts.astype(np.float32).view(np.complex64)[..., 0]
    h[2:3] = 0
    return h


def read_log(path, **reading):
    """The log's packets as one array, and all that would be printed about it."""
    with ExitStack() as opened:
        contents = read_contents(path, Reading(**reading), opened)
        log = channel_log(path, contents, Reading(**reading))
        packets = np.array([estimate.h for estimate in log.estimates()])
    assert log.packets == len(packets)
    return packets, "\n".join([*log.description, *log.notes])


def way(name, **reading):
    """Registers `save(path, h)`. `reading` is what the user has to say about such a file."""

    def register(save):
        WAYS[name] = (save, reading)
        return save

    return register


def save_as(name, folder, h):
    save, reading = WAYS[name]
    save(folder / name, h)
    lengths = dict(zip(("rx", "tx"), h.shape[1:], strict=True))
    return folder / name, {flag: value.format(**lengths) for flag, value in reading.items()}


def _save_npy(path, array):
    with path.open("wb") as file:
        np.save(file, array)


way("plain.npy")(_save_npy)
way("UPPER.NPY")(_save_npy)
way("no-extension")(_save_npy)
way("big-endian.npy")(lambda path, h: np.save(path, h.astype(">c16")))
way("fortran.npy")(lambda path, h: np.save(path, np.asfortranarray(h)))
way("turned.npy", axes="tx,rx,packet")(lambda path, h: np.save(path, h.T.copy()))
way("middle.npy", axes="rx,packet,tx")(lambda path, h: np.save(path, h.swapaxes(0, 1).copy()))
way("subcarriers.npy")(lambda path, h: np.save(path, h[:, :, None]))
way("padded.npy", axes="packet,rx,tx")(lambda path, h: np.save(path, h[None, :, None, :, None]))
way("parts.npy", axes="packet,rx,tx,iq")(
    lambda path, h: np.save(path, np.stack([h.real, h.imag], -1))
)
way("plain.npz")(lambda path, h: np.savez(path, h=h, other=h[::-1]))
way("parts.npz")(lambda path, h: np.savez_compressed(path, h_real=h.real, h_imag=h.imag))
way("other-key.npz")(
    lambda path, h: np.savez_compressed(
        path, t=np.arange(len(h)), csi=np.asfortranarray(h), fc=6e10, pilot=h[0, 0], who="me"
    )
)


@way("appended.npy")
def _appended(path, h):
    with path.open("wb") as file:
        for frame in h:
            np.save(file, np.asfortranarray(frame))


@way("folder")
def _folder(path, h):
    path.mkdir()
    (path / "LICENSE").write_text("free")
    for number, frame in enumerate(h, 8):
        np.save(path / f"run2_{number}.npy", frame if frame.any() else frame.real)


@way("folder-of-mat")
def _folder_of_mat(path, h):
    path.mkdir()
    for number, frame in enumerate(h, 8):
        scipy.io.savemat(path / f"{number}.mat", {"H": frame, "t": number})


def as_cells(h):
    cells = np.empty((1, len(h)), object)
    for index, frame in enumerate(h):
        cells[0, index] = frame if frame.any() else frame.real.astype(np.uint8)
    return cells


def save_v73(path, variables):
    hdf5storage.savemat(str(path), variables, format="7.3", store_python_metadata=False)


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def cells_of(items):
    cells = np.empty((1, len(items)), object)
    for index, item in enumerate(items):
        cells[0, index] = item
    return cells


def _as_structs(h):
    structs = np.empty((1, len(h)), [("time", object), ("csi", object)])
    structs["csi"] = as_cells(h)
    for index in range(len(h)):
        structs["time"][0, index] = np.array([[0.1 * index]])
    return structs


for version, savemat in {"v5": scipy.io.savemat, "v73": save_v73}.items():
    layouts = {
        "array": lambda h: {"H": h.transpose(1, 2, 0), "t": np.arange(9.0), "fc": 6e10, "who": "a"},
        "cells": lambda h: {"frames": as_cells(h), "fc": 6e10},
        "column-of-cells": lambda h: {"frames": as_cells(h).T},
        "struct": lambda h: {"run": {"H": h.transpose(1, 2, 0).astype(complex), "fc": 6e10}},
        "cells-of-structs": lambda h: {"trace": cells_of([{"csi": f, "rssi": 40.0} for f in h])},
        "nested": lambda h: {"data": cells_of([{"user": cells_of([{"csi": f} for f in h])}])},
        "parts": lambda h: {"H_re": h.transpose(1, 2, 0).real, "H_im": h.transpose(1, 2, 0).imag},
        "parts-in-cells": lambda h: {"t": cells_of([{"re": f.real, "im": f.imag} for f in h])},
        "structs": lambda h: {"trace": _as_structs(h)},
    }
    for layout, variables in layouts.items():
        way(f"{version}-{layout}.mat")(lambda path, h, s=savemat, v=variables: s(path, v(h)))


def as_compound(h, real, imag, part="<f4"):
    compound = np.empty(h.shape, [(imag, part), (real, part)])
    compound[real], compound[imag] = h.real, h.imag
    return compound


@way("native.h5")
def _hdf5(path, h):
    with h5py.File(path, "w") as file:
        file.create_dataset("run/7/csi", data=h, chunks=True, compression="gzip")
        file["run/7/time"], file["run/carrier"], file["run/who"] = np.arange(len(h)), 6e10, "me"
        file["run/again"], file["loop"] = h5py.SoftLink("/run/7/csi"), file


@way("compound.HDF5")
def _hdf5_compound(path, h):
    with h5py.File(path, "w") as file:
        file["h"] = as_compound(h, "Real", "Imag", ">f8")


@way("octave.h5")
def _octave(path, h):
    with h5py.File(path, "w") as file:
        file["H/value"] = as_compound(h.transpose(1, 2, 0).T, "real", "imag")
        file["H/type"], file["H"].attrs["OCTAVE_NEW_FORMAT"] = "float complex matrix", 1


way("gnuradio.cfile", shape="{rx},{tx}")(lambda path, h: h.tofile(path))
way("fwrite.bin", format="cf32", shape="{tx}x{rx}", axes="packet,tx,rx")(
    lambda path, h: h.swapaxes(1, 2).tofile(path)
)


@way("pair.sigmf-meta", shape="{rx},{tx}")
@way("pair2.sigmf-data", shape="{rx},{tx}")
def _sigmf(path, h):
    sigmf.fromarray(h.ravel()).tofile(path.with_suffix(""))


@way("archive.sigmf", shape="{rx},{tx}")
def _sigmf_archive(path, h):
    sigmf.fromarray(h.ravel()).tofile(path)


def _packed_sigmf(path, h):
    pair = [path.with_name(f"inner.sigmf-{half}") for half in ("data", "meta")]
    _sigmf(pair[0], h)
    zipped = path.suffix == ".zip"
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED)
        if zipped
        else tarfile.open(path, f"w:{path.suffix[1:]}") as archive
    ):
        for half in pair:
            (archive.write if zipped else archive.add)(half, f"inner/{half.name}")
            half.unlink()


for packer in ("gz", "xz", "bz2", "zip"):
    way(f"packed.sigmf.{packer}", shape="{rx},{tx}")(_packed_sigmf)


def write_rows(path, rows, separator=","):
    """`str` gives a float32 its shortest digits, which are not its value as a double."""
    path.write_text("".join(separator.join(map(str, row)) + "\n" for row in rows))


def _parts(frame):
    return [part for value in frame.flat for part in (value.real, value.imag)]


def _literal(value, unit="i", gap=""):
    sign = "-" if value.imag < 0 else "+"
    return f"{value.real!s}{gap}{sign}{gap}{abs(value.imag)!s}{unit}" if value else "0"


@way("matlab-values.csv")
def _csv_values(path, h):
    write_rows(path, ([0.5 * n + 2, *map(_literal, frame.flat)] for n, frame in enumerate(h)))


@way("spaced-values.tsv")
def _csv_spaced(path, h):
    write_rows(path, ([_literal(value, "j", " ") for value in frame.flat] for frame in h), "\t")


way("savetxt.txt")(lambda path, h: np.savetxt(path, h.reshape(len(h), -1), header="a capture"))
way("stacked.csv", shape="{rx},{tx}")(
    lambda path, h: np.savetxt(path, h.reshape(-1, h.shape[-1]), delimiter=",")
)


@way("pandas.csv")
def _csv_pandas(path, h):
    rows = ([n, *map(complex, frame.flat)] for n, frame in enumerate(h))
    write_rows(path, [["", *range(h[0].size)], *rows])


@way("pairs.csv")
def _csv_pairs(path, h):
    names = [f"{part}{n}" for n in range(h[0].size) for part in ("re", "im")]
    write_rows(path, [["time_s", *names], *([n / 8, *_parts(f)] for n, f in enumerate(h))])


@way("halves.csv")
def _csv_halves(path, h):
    places = list(np.ndindex(h[0].T.shape))
    names = [f"H_tx{tx + 1}_rx{rx + 1}_{part}" for part in ("Imag", "Real") for tx, rx in places]
    write_rows(path, [names, *([*f.T.imag.flat, *f.T.real.flat] for f in h)])


@way("bare-pairs.csv", shape="{rx},{tx},2", axes="packet,rx,tx,iq")
def _csv_bare(path, h):
    write_rows(path, ([n / 8, *_parts(frame)] for n, frame in enumerate(h)))


@way("long.csv")
def _csv_long(path, h):
    rows = [["tx", "packet", "rx", "re", "im"]]
    for packet, frame in enumerate(h):
        places = np.random.default_rng(packet).permutation(list(np.ndindex(frame.shape)))
        rows += [[tx, packet, rx, *_parts(frame[rx, tx])] for rx, tx in places]
    write_rows(path, rows)


@way("a-line-a-row.csv")
def _csv_rows(path, h):
    names = ["frame", *(f"ant{n}" for n in range(h.shape[-1]))]
    rows = ([n, *map(_literal, row)] for n, frame in enumerate(h) for row in frame)
    write_rows(path, [names, *rows])
