"""Every format gives back the very bits that were saved, also when the file is cut off."""

import json
import tracemalloc
from contextlib import ExitStack

import h5py
import numpy as np
import pytest
import scipy.io

from jcasd.daemon.logs import flat, log
from jcasd.daemon.logs.formats.csv import values as csv_values
from jcasd.daemon.logs.formats.detect import read_contents
from jcasd.daemon.logs.options import Reading
from jcasd.hw_profiles.reading.errors import InputError
from support.captures import (
    WAYS,
    as_cells,
    as_compound,
    cells_of,
    random_capture,
    read_log,
    save_as,
    save_v73,
)

H = random_capture()


@pytest.mark.parametrize("in_pieces", [False, True])
@pytest.mark.parametrize("name", WAYS)
def test_a_capture_comes_back_bit_for_bit(name, in_pieces, tmp_path, monkeypatch):
    if in_pieces:
        monkeypatch.setattr(log, "_BLOCK_PACKETS", 3)
        monkeypatch.setattr(flat, "_MAPPED_BYTES", 500)
        monkeypatch.setattr(csv_values, "_CHUNK_CELLS", 100)
    path, reading = save_as(name, tmp_path, H)
    packets, said = read_log(path, **reading)
    assert packets.dtype == np.complex64
    np.testing.assert_array_equal(packets.reshape(H.shape), H)
    assert name in said and "7 packets of" in said
    assert "cut off" not in said


@pytest.mark.parametrize("scale", [1e-25, 1e25])
@pytest.mark.parametrize("name", ["big-endian.npy", "pairs.csv", "matlab-values.csv"])
def test_extreme_scales_are_kept(name, scale, tmp_path):
    h = (H.astype(complex) * 1e5 * scale).astype(np.complex64)
    np.testing.assert_array_equal(read_log(save_as(name, tmp_path, h)[0])[0], h)


@pytest.mark.parametrize("exponent", [-600, -140, 150, 600])
def test_doubles_beyond_single_precision_are_scaled_by_a_power_of_two(exponent, tmp_path):
    h = H.astype(complex) * 2.0**exponent
    h[0, 0, 0] = np.inf
    np.save(tmp_path / "h.npy", h)
    packets = read_log(tmp_path / "h.npy")[0]
    assert np.isinf(packets[0, 0, 0]) and not packets[2].any()
    ratio = packets[3].real / H[3].real
    assert np.all(ratio == ratio[0, 0]) and np.log2(ratio[0, 0]).is_integer()


def sigmf_pair(folder, data, datatype, captures=(), **fields):
    (folder / "a.SIGMF-DATA").write_bytes(data)
    fields = {f"core:{key}": value for key, value in {"datatype": datatype, **fields}.items()}
    (folder / "a.sigmf-meta").write_text(json.dumps({"global": fields, "captures": captures}))
    return folder / "a.sigmf-meta"


def test_integer_samples(tmp_path):
    parts = np.random.default_rng(0).integers(-128, 128, (5, 2, 16, 2))
    h = parts[..., 0] + 1j * parts[..., 1]
    parts.astype("<i2").tofile(tmp_path / "a.ci16")
    np.testing.assert_array_equal(read_log(tmp_path / "a.ci16", shape="2,16")[0], h)
    for datatype, stored in {"ci16_be": parts.astype(">i2"), "cu8": np.uint8(parts + 128)}.items():
        path = sigmf_pair(tmp_path, stored.tobytes(), datatype)
        np.testing.assert_array_equal(read_log(path, shape="2,16")[0], h)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["h"] = as_compound(h, "i", "q", "<i2")
    np.testing.assert_array_equal(read_log(tmp_path / "a.h5")[0], h)


@pytest.mark.parametrize(("offset", "first"), [(0, 0), (1600, 1600), (1600, 0)])
@pytest.mark.parametrize("starts", [[0], [0, 2, 5]])
def test_sigmf_headers_and_trailers_are_not_samples(starts, offset, first, tmp_path):
    data = b"".join(b"HEAD!" * (n in starts) + frame.tobytes() for n, frame in enumerate(H))
    captures = [{"core:sample_start": first + 3 * n, "core:header_bytes": 5} for n in starts]
    path = sigmf_pair(
        tmp_path,
        data + b"END",
        "cf32_le",
        captures,
        num_channels=16,
        trailing_bytes=3,
        offset=offset,
    )
    packets, said = read_log(path, shape="3,16")
    np.testing.assert_array_equal(packets, H)
    assert "cut off" not in said


@pytest.mark.parametrize(("lost", "noted"), [(96, False), (5, True)])
def test_sigmf_says_when_a_gap_shifts_the_packets(lost, noted, tmp_path):
    captures = [{"core:sample_start": n, "core:global_index": n + lost * bool(n)} for n in (0, 96)]
    said = read_log(sigmf_pair(tmp_path, H.tobytes(), "cf32_le", captures), shape="3,16")[1]
    assert (f"{lost} samples were lost before sample 96" in said) == noted


@pytest.mark.parametrize("squeezed", [False, True])
@pytest.mark.parametrize("name", ["v5-cells.mat", "v73-nested.mat", "folder", "appended.npy"])
def test_packets_with_fewer_streams_are_filled_up(name, squeezed, tmp_path):
    frames, expected = list(H), H.copy()
    frames[0], frames[3], frames[6] = H[0, :1], H[3, :2, :9], H[6, :2]
    expected[0, 1:] = expected[3, 2:] = expected[3, :, 9:] = expected[6, 2:] = 0
    if squeezed and not name.endswith(".mat"):
        frames[0] = frames[0][0]
    WAYS[name][0](tmp_path / name, frames)
    packets, said = read_log(tmp_path / name)
    np.testing.assert_array_equal(packets, expected)
    assert "packets smaller than 3 × 16, filled up with zeros: 3" in said


@pytest.mark.parametrize("savemat", [scipy.io.savemat, save_v73])
def test_subscripts_choose_among_nested_cells(savemat, tmp_path):
    path, runs = tmp_path / "a.mat", (H[:3], H[3:])
    stations = [{"user": cells_of([{"csi": frame} for frame in run])} for run in runs]
    savemat(path, {"data": cells_of(stations)})
    packets, said = read_log(path)
    np.testing.assert_array_equal(packets, H[:3])
    for var, expected in {
        "data{2}.user{:}.csi": H[3:],
        "data{:}.user{1}.csi": H[[0, 3]],
        "data{:}.user{:}.csi": H,
    }.items():
        assert f"--var '{var}'" in said
        np.testing.assert_array_equal(read_log(path, var=var)[0], expected)
    np.testing.assert_array_equal(read_log(path, var="data{1,2}.user{3}.csi")[0], H[5:6])
    np.testing.assert_array_equal(read_log(path, var="csi")[0], H[:3])
    for var, cause in {"data{3}.user.csi": "no such cell", "data.user.csi{2}": "no single"}.items():
        with pytest.raises(InputError, match=cause):
            read_log(path, var=var)


@pytest.mark.parametrize("savemat", [scipy.io.savemat, save_v73])
def test_grids_of_cells_and_struct_arrays_take_subscripts(savemat, tmp_path):
    grid = cells_of(H[:6]).reshape(2, 3)
    structs = np.empty((1, 2), [("frames", object)])
    structs["frames"] = cells_of([grid[:1], grid[1:]])
    savemat(tmp_path / "a.mat", {"grid": grid, "site": structs})
    for var, expected in {
        "grid": H[:3],
        "grid{:,2}": H[[1, 4]],
        "grid{:,:}": H[:6],
        "site(2).frames": H[3:6],
    }.items():
        np.testing.assert_array_equal(read_log(tmp_path / "a.mat", var=var)[0], expected)


@pytest.mark.parametrize("savemat", [scipy.io.savemat, save_v73])
def test_cells_may_start_with_zeros_or_be_empty(savemat, tmp_path):
    cells = as_cells(H[2:])
    cells[0, 2] = np.zeros((0, 0))
    savemat(tmp_path / "a.mat", {"frames": cells})
    packets, said = read_log(tmp_path / "a.mat")
    np.testing.assert_array_equal(packets, H[2:] * np.array([1, 1, 0, 1, 1])[:, None, None])
    assert "empty cells, replayed as no_link: 1" in said

    cells[0, 3] = H[0].T
    savemat(tmp_path / "b.mat", {"frames": cells})
    with pytest.raises(InputError, match=r"frames\{4\} is 16 × 3, but other packets are 3 × 16"):
        read_log(tmp_path / "b.mat")


@pytest.mark.parametrize(
    "name", ["plain.npy", "gnuradio.cfile", "pairs.csv", "matlab-values.csv", "long.csv"]
)
@pytest.mark.parametrize("missing", [101, 240])
def test_a_cut_off_capture_gives_its_whole_packets_and_says_so(name, missing, tmp_path):
    path, reading = save_as(name, tmp_path, H)
    path.write_bytes(path.read_bytes()[:-missing])
    packets, said = read_log(path, **reading)
    np.testing.assert_array_equal(packets, H[:-1])
    assert "cut off" in said and "left" in said


def test_bytes_after_an_array_are_not_passed_over_in_silence(tmp_path):
    path, _ = save_as("plain.npy", tmp_path, H)
    path.write_bytes(path.read_bytes() + H[0].tobytes())
    assert "the 384 bytes after the array's end were left" in read_log(path)[1]


def test_a_folder_whose_last_file_is_cut_off(tmp_path):
    path, _ = save_as("folder", tmp_path, H)
    last = path / "run2_14.npy"
    last.write_bytes(last.read_bytes()[:-100])
    packets, said = read_log(path)
    np.testing.assert_array_equal(packets, H[:-1])
    assert "run2_14.npy: the file is cut off" in said


def test_a_cut_off_column_major_file_has_whole_packets_only_if_they_come_last(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, np.asfortranarray(H.transpose(1, 2, 0)))
    path.write_bytes(path.read_bytes()[:-10])
    np.testing.assert_array_equal(read_log(path, axes="rx,tx,packet")[0], H[:-1])
    np.save(path, np.asfortranarray(H))
    path.write_bytes(path.read_bytes()[:-10])
    with pytest.raises(InputError, match="leaves no packet whole"):
        read_log(path)


@pytest.mark.parametrize(
    "name", ["plain.npy", "fortran.npy", "other-key.npz", "native.h5", "gnuradio.cfile", "long.csv"]
)
def test_memory_does_not_grow_with_the_log(name, tmp_path, monkeypatch):
    monkeypatch.setattr(log, "_BLOCK_PACKETS", 16)
    monkeypatch.setattr(csv_values, "_CHUNK_CELLS", 2000)
    peaks = []
    for packets in (100, 100, 2000):  # the first pays for imports
        path, flags = save_as(name, tmp_path, random_capture(packets, receivers=2))
        tracemalloc.start()
        with ExitStack() as opened:
            contents = read_contents(path, Reading(**flags), opened)
            estimates = log.channel_log(path, contents, Reading(**flags)).estimates()
            assert sum(1 for _ in estimates) == packets
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    added_bytes = 1900 * 2 * 16 * 8
    assert peaks[2] - peaks[1] < added_bytes / 2
