"""A bad file gives an InputError that names it and the cause, and never anything else."""

import gzip
import os
import pickle
import struct
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
from numpy.lib import format as npy

from jcasd.daemon.logs.formats.detect import FORMATS
from jcasd.hw_profiles.reading.errors import InputError
from support.captures import WAYS, as_cells, random_capture, read_log, save_as

H = random_capture()
EXTENSIONS = [extension for form in FORMATS.values() for extension in form.extensions[:2]]


def refusal(path, **reading):
    with pytest.raises(InputError) as raised:
        read_log(path, **reading)
    assert path.name in str(raised.value)
    return str(raised.value)


@pytest.mark.parametrize("extension", [*EXTENSIONS, ".txt", ".png", ""])
def test_empty_missing_and_foreign_files(extension, tmp_path):
    path = tmp_path / f"log{extension}"
    assert "No such file" in refusal(path)
    path.touch()
    assert "empty" in refusal(path)
    for foreign in (b"\x89PNG\r\n\x1a\n" + bytes(range(256)) * 9, b"Dear all,\nno data today.\n"):
        path.write_bytes(foreign)
        refusal(path)


def test_neither_a_pipe_nor_an_empty_folder_is_waited_for(tmp_path):
    assert "no files of one packet each" in refusal(tmp_path)
    os.mkfifo(tmp_path / "pipe.npy")
    assert "not an ordinary file" in refusal(tmp_path / "pipe.npy")


@pytest.mark.parametrize(
    "name", ["plain.npy", "plain.npz", "native.h5", "v5-array.mat", "v73-array.mat", "v5-cells.mat"]
)
def test_real_valued_and_wrong_sized_captures(name, tmp_path):
    assert "real-valued" in refusal(save_as(name, tmp_path, np.abs(H))[0])
    assert "has 12 transmit elements, but the profile has 16" in refusal(
        save_as(name, tmp_path, H[..., :12])[0]
    )


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("h.pt", {"h/data.pkl": b"\x80\x02N."}, "PyTorch.*np.save"),
        ("old.pth", bytes.fromhex("80028a0a6cfc9c46f9206aa85019"), "PyTorch.*np.save"),
        ("c.pcap", bytes.fromhex("d4c3b2a102000400") + bytes(4096), "pcap.*np.save"),
        ("c.cfile", bytes.fromhex("0a0d0d0a") + bytes(4096), "pcap.*np.save"),
        ("log.dat", bytes.fromhex("00d5bb" + "00" * 8 + "0301") + bytes(4096), "Intel 5300"),
        ("h.pkl", pickle.dumps(H), "pickle.*np.save"),
        ("h.csv.gz", gzip.compress(b"1+2i"), "gzip. Unpack"),
        ("h.xlsx", {"xl/workbook.xml": b""}, "Excel.*CSV"),
        ("logs.zip", {"h.mat": b""}, "zip archive.*Unpack"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_known_foreign_format_is_named_with_its_remedy(name, content, words, tmp_path):
    if isinstance(content, bytes):
        (tmp_path / name).write_bytes(content)
    else:
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for member, data in content.items():
                archive.writestr(member, data)
    with pytest.raises(InputError, match=words) as raised:
        read_log(tmp_path / name)
    assert type(raised.value) is InputError  # so it offers no flags


def test_cells_that_hold_themselves(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        cells = file.create_dataset("cells", (1, 1), h5py.ref_dtype)
        cells[0, 0], cells.attrs["MATLAB_class"] = cells.ref, "cell"
    assert "damaged" in refusal(tmp_path / "a.h5")


def test_no_packets(tmp_path):
    assert "holds no packets" in refusal(save_as("plain.npy", tmp_path, H[:0])[0])


class Tripwire:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([Tripwire(tmp_path / "unpickled")])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", h=objects)
    np.savez(tmp_path / "beside.npz", csi=H, notes=objects)
    (tmp_path / "b.npy").write_bytes(pickle.dumps(objects))
    assert "pickled" in refusal(tmp_path / "a.npy")
    assert "pickled" in refusal(tmp_path / "a.npz")
    refusal(tmp_path / "b.npy")
    np.testing.assert_array_equal(read_log(tmp_path / "beside.npz")[0], H)
    assert not (tmp_path / "unpickled").exists()


def test_a_small_file_that_claims_a_huge_shape(tmp_path):
    shape = (2**31 - 1, 3, 16)
    with (tmp_path / "a.npy").open("wb") as file:
        npy.write_array_header_1_0(file, {"descr": "<c8", "fortran_order": False, "shape": shape})
        file.write(H.tobytes())
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.write(tmp_path / "a.npy", "h.npy")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("h", shape, np.complex64, chunks=(1, 3, 16))[0] = H[0]
    for name, value, dims in (("a.mat", H, H.shape), ("cells.mat", as_cells(H), (1, 7))):
        scipy.io.savemat(tmp_path / name, {"H": value})
        honest = struct.pack(f"<{len(dims)}i", *dims)
        claimed = struct.pack(f"<{len(dims)}i", 2**31 - 1, *dims[1:])
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes().replace(honest, claimed, 1))
    for path in tmp_path.iterdir():
        assert "claims" in refusal(path)


def test_a_matlab_file_with_a_spoiled_type_code(tmp_path):
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"H": H})
    singles, reserved = (struct.pack("<2i", code, H.real.nbytes) for code in (7, 8))
    path.write_bytes(path.read_bytes().replace(singles, reserved))
    assert "damaged" in refusal(path)


def test_a_packet_over_the_limit(tmp_path):
    path, _ = save_as("gnuradio.cfile", tmp_path, H)
    assert "the limit is 4,194,304" in refusal(path, shape="100000,100000,16")


@pytest.mark.parametrize("name", [name for name in WAYS if not name.startswith("folder")])
def test_a_file_cut_anywhere_gives_its_first_packets_or_a_refusal(name, tmp_path):
    path, reading = save_as(name, tmp_path, H)
    whole = path.read_bytes()
    for size in np.linspace(1, len(whole) - 30, 12).astype(int):
        path.write_bytes(whole[:size])
        try:
            packets = read_log(path, **reading)[0]
        except InputError as error:
            assert path.stem in str(error)
            continue
        # A cut within the first packet of a text file leaves a smaller, but sound, first packet.
        if packets[0].size == H[0].size:
            np.testing.assert_array_equal(packets.reshape(-1, 3, 16), H[: len(packets)])
