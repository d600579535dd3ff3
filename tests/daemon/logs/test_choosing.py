"""The variable and the axes: taken where there is one reading, asked for where there are more."""

import h5py
import numpy as np
import pytest
import scipy.io

from jcasd.daemon.logs import log
from jcasd.daemon.logs.faults import NeedsFlags
from jcasd.hw_profiles.reading.errors import InputError
from support.captures import as_cells, random_capture, read_log, save_as, save_hdf5, save_v73

H = random_capture()


def offers(path, **reading):
    with pytest.raises(NeedsFlags) as raised:
        read_log(path, **reading)
    return str(raised.value), [" ".join(choice.flags) for choice in raised.value.choices]


def ones(path, *shape):
    np.save(path / "a.npy", np.ones(shape, np.complex64))
    return path / "a.npy"


def test_two_candidates_stop_with_their_shapes(tmp_path):
    np.savez(tmp_path / "a.npz", up=H, down=H[:5] * 2, t=np.arange(7))
    with pytest.raises(NeedsFlags) as raised:
        read_log(tmp_path / "a.npz")
    assert raised.value.choices == [
        (("--var", "up"), "7 × 3 × 16 complex64"),
        (("--var", "down"), "5 × 3 × 16 complex64"),
    ]
    np.testing.assert_array_equal(read_log(tmp_path / "a.npz", var="down")[0], H[:5] * 2)
    message, choices = offers(tmp_path / "a.npz", var="side")
    assert "t (7 int64)" in message and choices == ["--var up", "--var down"]


def test_a_data_set_is_named_by_its_path_or_by_its_end(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["a/csi"], file["b/csi"], file["b/raw"] = H, 2 * H, 4 * H
    for var, factor in {"/a/csi": 1, "b/csi": 2, "RAW": 4}.items():
        np.testing.assert_array_equal(read_log(tmp_path / "a.h5", var=var)[0], factor * H)
    assert len(offers(tmp_path / "a.h5", var="csi")[1]) == 3


def test_an_array_that_is_passed_over_is_named(tmp_path):
    np.savez(tmp_path / "a.npz", wide=H, narrow=H[..., :4])
    packets, said = read_log(tmp_path / "a.npz")
    np.testing.assert_array_equal(packets, H)
    assert "not read: narrow (7 × 3 × 4 complex64)" in said


def test_a_calibration_matrix_is_not_taken_for_a_capture_of_another_width(tmp_path):
    np.savez(tmp_path / "a.npz", coupling=np.eye(16, dtype=complex), csi=H[..., :4])
    assert offers(tmp_path / "a.npz")[1] == ["--var coupling", "--var csi"]


@pytest.mark.parametrize(
    ("shape", "first"),
    [
        ((200, 4, 4), "--set front_end.profile=ula4"),
        ((4, 16, 200), "--axes rx,tx,packet"),
        ((16, 4, 200), "--axes tx,rx,packet"),
        ((200, 16, 4), "--axes packet,tx,rx"),
        ((4, 4, 200), "--axes rx,tx,packet --set front_end.profile=ula4"),
        ((200, 16), "--axes packet,tx"),
        ((11, 64, 100), "--axes packet,tx,subcarrier --set front_end.profile=ula64"),
        ((1, 50, 1, 2, 1, 16), "--axes packet,rx,tx"),
    ],
)
def test_a_misfit_offers_the_likeliest_reading_first(shape, first, tmp_path):
    message, choices = offers(ones(tmp_path, *shape))
    assert " × ".join(map(str, shape)) in message
    assert choices[0] == first


@pytest.mark.parametrize("shape", [(9, 4, 4), (16, 16, 9), (9, 16), (64, 100), (3, 30, 4, 8)])
def test_every_offer_works(shape, tmp_path):
    path = ones(tmp_path, *shape)
    choices = offers(path)[1]
    assert choices
    for choice in choices:
        flags = dict(zip(choice.split()[::2], choice.split()[1::2], strict=True))
        elements = int(flags.get("--set", "ula16").rpartition("ula")[2])
        packets = read_log(path, axes=flags.get("--axes"), elements=elements)[0]
        assert packets.shape[-1] == elements and packets.size == np.prod(shape)


@pytest.mark.parametrize("savemat", [scipy.io.savemat, save_v73])
def test_matlab_order_is_not_forced_on_a_capture_saved_from_python(savemat, tmp_path):
    h = random_capture(40, receivers=16)
    savemat(tmp_path / "a.mat", {"h": h})
    assert offers(tmp_path / "a.mat")[1] == ["--axes packet,rx,tx", "--axes rx,tx,packet"]
    np.testing.assert_array_equal(read_log(tmp_path / "a.mat", axes="packet,rx,tx")[0], h)


def test_a_square_channel_says_how_to_transpose_it(tmp_path):
    h = random_capture(receivers=16)
    path, _ = save_as("v5-array.mat", tmp_path, h)
    said = read_log(path)[1]
    assert "axes rx,tx,packet (this format's default)" in said and "--axes tx,rx,packet" in said
    np.testing.assert_array_equal(read_log(path, axes="tx,rx,packet")[0], h.swapaxes(1, 2))


def test_a_matlab_matrix_says_how_to_read_its_rows_as_packets(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"H": H[:, 0]})
    assert "if its rows are 7 packets, add --axes packet,tx" in read_log(tmp_path / "a.mat")[1]
    np.testing.assert_array_equal(read_log(tmp_path / "a.mat", axes="packet,tx")[0], H[:, 0])


TENSOR = random_capture(2 * 3 * 4, 5 * 2).reshape(2, 3, 4, 5, 2, 16)


@pytest.mark.parametrize("name", ["c.npy", "fortran.npy", "a.npz", "a.h5", "v5.mat", "v73.mat"])
def test_numbers_pick_and_repeated_names_merge(name, tmp_path, monkeypatch):
    monkeypatch.setattr(log, "_BLOCK_PACKETS", 2)
    path, t = tmp_path / name, TENSOR
    {
        "c.npy": lambda: np.save(path, t),
        "fortran.npy": lambda: np.save(path, np.asfortranarray(t)),
        "a.npz": lambda: np.savez_compressed(path, t),
        "a.h5": lambda: save_hdf5(path, {"h": t}),
        "v5.mat": lambda: scipy.io.savemat(path, {"h": t}),
        "v73.mat": lambda: save_v73(path, {"h": t}),
    }[name]()
    for axes, expected in {
        "1,packet,packet,subcarrier,rx,tx": t[1].reshape(12, 5, 2, 16),
        "rx,packet,3,packet,rx,tx": np.einsum("abcde->bcade", t[:, :, 3]).reshape(15, 4, 16),
        "1,2,0,rx,1,tx": t[None, 1, 2, 0, :, 1],
        "0,0,packet,rx,tx,tx": t[0, 0].reshape(4, 5, 32),
    }.items():
        packets = read_log(path, axes=axes, elements=expected.shape[-1])[0]
        np.testing.assert_array_equal(packets, expected)


def test_cells_and_raw_samples_are_picked_and_merged_too(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"frames": as_cells(H)})
    H.tofile(tmp_path / "a.cf32")
    for name, reading, expected in [
        ("a.mat", {"axes": "packet,tx,4"}, H[4]),
        ("a.mat", {"axes": "1,tx"}, H[:, 1]),
        ("a.mat", {"axes": "packet,tx,packet"}, H.swapaxes(0, 1).reshape(-1, 16)),
        ("a.cf32", {"axes": "2,tx", "shape": "3,16"}, H[:, 2]),
        ("a.cf32", {"axes": "packet,packet,tx", "shape": "3,16"}, H.reshape(-1, 16)),
    ]:
        np.testing.assert_array_equal(read_log(tmp_path / name, **reading)[0], expected)


def test_a_merge_that_would_hold_too_much_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("jcasd.daemon.logs.axes.MAX_VALUES_AT_ONCE", 1000)
    np.save(tmp_path / "a.npy", TENSOR)
    with pytest.raises(InputError, match="1,920 values would be held at once"):
        read_log(tmp_path / "a.npy", axes="packet,packet,packet,subcarrier,rx,tx")


@pytest.mark.parametrize(
    ("real", "imag", "whole"),
    [
        ("H_re", "H_im", "H"),
        ("csi_real", "csi_imag", "csi"),
        ("realH", "imagH", "H"),
        ("Hr", "Hi", "H"),
        ("run/I", "run/Q", "run"),
        ("Real", "Imag", "Real+Imag"),
    ],
)
def test_parts_in_two_arrays_are_one_channel(real, imag, whole, tmp_path):
    path, parts = tmp_path / "a.h5", {real: H.real, imag: H.imag, "power": np.abs(H)}
    save_hdf5(path, parts)
    packets, said = read_log(path)
    np.testing.assert_array_equal(packets, H)
    assert f"from {real} and {imag}" in said and "not read" not in said
    assert offers(path, var=imag)[1] == [f"--var {whole}"]

    save_hdf5(path, parts | {"other": 2 * H})
    packets, said = read_log(path)
    np.testing.assert_array_equal(packets, 2 * H)
    assert f"not read: {whole} (" in said
    np.testing.assert_array_equal(read_log(path, var=whole)[0], H)


def test_matlab_drops_the_packet_axis_of_a_single_packet(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"H": H[0]})
    for axes in (None, "rx,tx,packet"):
        np.testing.assert_array_equal(read_log(tmp_path / "a.mat", axes=axes)[0], H[:1])


@pytest.mark.parametrize("axes", ["packet,rx,tx", "rx,tx", "Packets, RX, TX"])
def test_a_folder_takes_axes_with_or_without_the_packet(axes, tmp_path):
    np.testing.assert_array_equal(read_log(save_as("folder", tmp_path, H)[0], axes=axes)[0], H)


def test_raw_samples_ask_for_their_shape(tmp_path):
    path, _ = save_as("gnuradio.cfile", tmp_path, H)
    assert offers(path)[1] == ["--shape 16,16", "--shape 16"]
    assert offers(path, shape="7,3,16")[1] == ["--shape 3,16", "--axes subcarrier,rx,tx"]
    np.testing.assert_array_equal(read_log(path, shape="7,3,16", axes="packet,rx,tx")[0], H)
    assert offers(path, shape="3,16", axes="rx,tx,packet")[1][0] == "--axes packet,rx,tx"


@pytest.mark.parametrize(
    ("reading", "cause"),
    [
        ({"axes": "packet,rx,antenna"}, "'antenna' is not one of"),
        ({"axes": "packet,3,tx"}, "index 3 of an axis that runs from 0 to 2"),
        ({"axes": "packet,-1,tx"}, "nor an index from 0"),
        ({"axes": "packet,rx,subcarrier"}, "name tx"),
        ({"axes": "rx,tx"}, "names 2 axes, but there are 3"),
        ({"axes": "packet,iq,tx"}, "iq must name an axis of length 2"),
        ({"shape": "3,16"}, "--shape does not apply to a NumPy file"),
        ({"receivers": 4}, "--receivers does not apply"),
        ({"format": "wav"}, "choose from npy"),
        ({"format": "cf32", "shape": "3,0"}, "expected the lengths of one packet"),
    ],
)
def test_a_wrong_flag_names_the_cause(reading, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read_log(save_as("plain.npy", tmp_path, H)[0], **reading)
