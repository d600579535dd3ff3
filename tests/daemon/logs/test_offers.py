"""Every command that a refusal offers is run, and must replay the file."""

import sys

import numpy as np
import pytest
import scipy.io

from jcasd.daemon.main import main
from support.captures import cells_of, random_capture, save_hdf5, save_v73
from support.replaying import offered_commands
from support.traces import random_steps, write_json_trace

H = random_capture()


def tensor(*shape):
    return random_capture(1, 1, np.prod(shape)).reshape(shape)


def npy(*shape):
    return lambda path: np.save(path, tensor(*shape))


# What is typed after the command's name, and what writes that file.
REFUSED = {
    "narrow.npy": npy(9, 4, 4),
    "matrix.npy": npy(9, 16),
    "sionna.npy": npy(3, 4, 1, 16, 2, 24),
    "batches.npy": npy(2, 2, 4, 2, 16, 3, 24),
    "renew.h5": lambda path: save_hdf5(path, {"csi": tensor(3, 2, 2, 8, 24)}),
    "real.npy": lambda path: np.save(path, tensor(3, 2, 4, 16, 5, 2).real),
    "wrong.npy --axes packet,packet,tx": npy(5, 16, 3),
    "two.npz": lambda path: np.savez(path, up=H.T[:4], down=H.T[:4], wide=H[..., :4]),
    "misnamed.npz --var x": lambda path: np.savez(path, csi=H.T, carrier=1j),
    "parts.mat --var H_re": lambda path: scipy.io.savemat(
        path, {"H_re": H.real.T, "H_im": H.imag.T}
    ),
    "python.mat": lambda path: scipy.io.savemat(path, {"h": random_capture(20, 16)}),
    "cells.mat": lambda path: save_v73(path, {"t": cells_of([{"csi": tensor(2, 16, 30)}] * 3)}),
    "short.bin": lambda path: H[:2].tofile(path),
    "bare.cfile": H.tofile,
    "whole.cfile --shape=7,3,16": H.tofile,
    "qdOutput.json --link 5,5": lambda path: write_json_trace(
        path.parent, {(0, 1): random_steps(), (1, 0): []}
    ),
}


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """In this process, so that the controller is loaded only once."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["jcasd", *words])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize("typed", REFUSED)
def test_every_offered_command_replays(typed, run, tmp_path):
    words = typed.split()
    REFUSED[typed](tmp_path / words[0])
    status, said = run("replay", *words)
    commands = offered_commands(said)
    assert status == 2 and commands, said
    assert offered_commands(run("inspect", *words)[1].replace("d inspect", "d replay")) == commands
    for command in commands:
        status, said = run(*command)
        assert status == 0 and " through " in said, (command, said)


def test_sionnas_order_is_offered_first(run):
    np.save("a.npy", tensor(2, 2, 4, 2, 16, 3, 24))
    first = offered_commands(run("replay", "--", "a.npy")[1])[0]
    assert first == ["replay", "--axes", "packet,0,rx,0,tx,0,subcarrier", "--", "a.npy"]


def test_where_no_offer_would_work_the_cause_is_given(run):
    np.savez("a.npz", gain=np.abs(H), phase=np.angle(H))
    status, said = run("replay", "a.npz")
    assert status == 2 and "real-valued" in said and not offered_commands(said)
