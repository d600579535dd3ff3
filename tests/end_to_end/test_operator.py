"""What the log, `status` and the commands say when something is wrong."""

import os
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path

import psutil
import pytest
import zmq
from zmq.auth import create_certificates, load_certificate

from jcasd.daemon.refiner.solver_process import SolverProcess
from support.daemons import (
    JCASD,
    STEADY,
    estimate,
    exchange,
    patched,
    plain_socket,
    run_jcasd,
    running,
    wait_for,
)


@pytest.fixture(scope="module")
def daemon():
    with running(*STEADY, transport="tcp") as daemon:
        yield daemon


def warned(daemon, name):
    """The text of a warning, once it is in the status, and has been seen in every other form."""
    text = daemon.status_once(lambda status: status["warnings"][name])["warnings"][name][0]
    wait_for(lambda: text in daemon.log())
    assert text in daemon.command("status").stdout
    assert f'name="{name}"}} 1.0' in daemon.command("status", "--prometheus").stdout
    return text


def cleared(daemon, name):
    return daemon.status_once(lambda status: not status["warnings"][name])


def ended(daemon, name, cause):
    """What is said of a connection, once one has ended for this cause."""
    status = daemon.status_once(lambda status: status["connections"][name]["ended"][cause])
    wait_for(lambda: status["connections"][name]["last_fault"]["text"] in daemon.log())
    return daemon.log()


def test_set_sends_what_dash_set_gives_or_refuses_it():
    with running(*STEADY) as daemon:
        assert daemon.command("set", "--problem", "P7", "--set", "beam.rho=0.8").returncode == 0
        assert daemon.status()["config"]["beam"]["rho"] == 0.8
        assert daemon.command("set", "--set", "beam.rho=0.3", "beam.rho=0.4").stdout == (
            "beam.rho=0.4\n"
        )
        refused = daemon.command("set", "--set", "loop.spin=true", "beam.rho=0.5")
        assert refused.returncode == 2 and "loop.spin: cannot be set" in refused.stderr
        assert daemon.status()["config"]["beam"]["rho"] == 0.4


def test_run_set_and_reload_warn_as_check_does_and_a_failed_reload_stands(tmp_path):
    file = tmp_path / "jcasd.toml"
    file.write_text("limits.scan_gain = 7")
    with running(*STEADY, file=file) as daemon:
        advice = daemon.command("check").stderr
        assert warned(daemon, "limit_out_of_reach") in advice
        assert daemon.command("set", "limits.scan_gain=0.9").stderr == ""
        cleared(daemon, "limit_out_of_reach")
        assert daemon.command("set", "limits.scan_gain=7").stderr == advice

        file.write_text("beam.rho = 7")
        daemon.process.send_signal(signal.SIGHUP)
        assert "beam.rho: 7 is not allowed" in warned(daemon, "reload_failed")
        file.write_text("limits = {scan_gain = false, rx_power = 3}")
        daemon.process.send_signal(signal.SIGHUP)
        cleared(daemon, "reload_failed")
        wait_for(lambda: "warning: limits.rx_power: out of reach" in daemon.log())


def test_estimates_that_stop_and_resume_and_two_senders():
    hasty = patched("import jcasd.daemon.monitor.health as h; h._SILENCE_S = 0.5")
    with running(*STEADY, prefix=hasty) as daemon, daemon.radio() as radio:
        exchange(radio, estimate())
        wait_for(lambda: "estimates have stopped" in daemon.log())
        assert "a sender is connected" in warned(daemon, "no_estimates")
        exchange(radio, estimate())
        wait_for(lambda: "estimates resumed after" in daemon.log())
        with daemon.radio(listen=False):
            assert "2 senders" in warned(daemon, "several_senders")
        senders = cleared(daemon, "several_senders")["connections"]["estimates"]
        assert (senders["open"], sum(senders["ended"].values())) == (1, 1)
        assert senders["peers"] == [f"pid {os.getpid()}"]


@pytest.mark.parametrize(
    ("name", "kind", "wanted"),
    [("estimates", zmq.PUB, "PUSH"), ("beams", zmq.PULL, "SUB"), ("control", zmq.PUSH, "REQ")],
)
def test_a_wrong_socket_type_is_named(daemon, name, kind, wanted):
    def refused():
        with plain_socket(kind) as sock:
            sock.connect(getattr(daemon.config.sockets, name))
            time.sleep(0.1)
        return daemon.status()["connections"][name]["ended"]["wrong_socket_type"]

    # A peer may be the first to hang up, more so on a busy host, and then the cause is less exact.
    assert wait_for(lambda: refused() >= (1 if name == "control" else 4))
    assert f"the peer's must be {wanted}" in ended(daemon, name, "wrong_socket_type")
    assert "Last drop" in daemon.command("status").stdout


def test_a_frame_too_large_is_told_from_a_sender_that_leaves(daemon):
    with daemon.radio() as radio:
        radio.send(bytes(41 << 20))
        assert "frame too large" in ended(daemon, "estimates", "frame_too_large")
        wait_for(lambda: radio.send(estimate()) or radio.receive(0.2))
    status = daemon.status_once(lambda status: not status["connections"]["estimates"]["open"])
    counts = status["connections"]["estimates"]["ended"]
    assert (counts["frame_too_large"], counts["closed"]) == (1, 1)


def test_a_peer_that_never_greets_is_no_sender_and_leaves_no_descriptor(daemon):
    process = psutil.Process(daemon.process.pid)
    before, port = process.num_fds(), int(daemon.config.sockets.estimates.rpartition(":")[2])
    with socket.create_connection(("127.0.0.1", port)), daemon.radio():
        assert daemon.status()["connections"]["estimates"]["open"] == 1
    assert "not ZeroMQ" in ended(daemon, "estimates", "no_handshake")
    daemon.status_once(lambda status: not status["connections"]["estimates"]["open"])
    wait_for(lambda: process.num_fds() <= before)


def test_both_ends_name_a_wrong_key(tmp_path, daemon):
    for name in ("daemon", "radio", "stranger"):
        create_certificates(tmp_path, name)

    def keys(name):
        key, clients = tmp_path / f"{name}.key_secret", tmp_path / "radio.key"
        return f"sockets.curve.key={key}", f"sockets.curve.clients=['{clients}']"

    def status_error(of, *settings):
        settings = (f"sockets.control={of.config.sockets.control}", *settings)
        done = run_jcasd("status", *(f"--set={setting}" for setting in settings))
        assert done.returncode == 2 and "no daemon" not in done.stderr
        return done.stderr

    assert "CURVE" in status_error(daemon, *keys("daemon"))
    assert "another type of socket" in status_error(
        daemon, f"sockets.control={daemon.config.sockets.beams}"
    )
    with running(*STEADY, *keys("daemon"), transport="tcp") as guarded:
        assert "is behind CURVE" in status_error(guarded)
        wait_for(lambda: "it has no CURVE keys" in guarded.log())
        assert "other CURVE keys" in status_error(guarded, *keys("stranger"))
        assert "this daemon's public key" in ended(guarded, "control", "wrong_server_key")
        public, secret = load_certificate(tmp_path / "stranger.key_secret")
        server = load_certificate(tmp_path / "daemon.key")[0]
        with plain_socket(
            zmq.PUSH, curve_publickey=public, curve_secretkey=secret, curve_serverkey=server
        ) as stranger:
            stranger.connect(guarded.config.sockets.estimates)
            assert "not in sockets.curve.clients" in ended(guarded, "estimates", "key_not_listed")


def test_status_and_beams_flow_during_a_slow_set(tmp_path):
    gate = tmp_path / "gate"
    os.mkfifo(gate)
    slow = patched(
        "from jcasd.daemon.service.retune import Retuner\n"
        "switch = Retuner._switch\n"
        f"Retuner._switch = lambda *given: (open('{gate}').read(), switch(*given))"
    )
    with running(*STEADY, prefix=slow) as daemon, daemon.radio() as radio:
        command = [JCASD, "set", "beam.rho=0.6", *daemon.flags]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as setting:
            daemon.status_once(lambda status: status["retuning"])
            assert "busy with another" in daemon.command("status").stdout
            assert exchange(radio, estimate(3))["seq"] == 3
            gate.write_text("")
            assert setting.stdout.read() == b"beam.rho=0.6\n"
        with subprocess.Popen([*command, "beam.rho=0.7"], stderr=subprocess.PIPE) as setting:
            daemon.status_once(lambda status: status["retuning"])
            assert daemon.stop() == 0
            assert b"went away before it answered" in setting.stderr.read()


def test_a_suspended_daemon_is_not_absent(daemon):
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        assert "busy or suspended" in daemon.command("status").stderr
    finally:
        daemon.process.send_signal(signal.SIGCONT)


def test_status_can_wait_for_a_daemon_that_is_starting():
    with running(*STEADY, wait=False) as daemon:
        assert daemon.command("status", "--wait", "250").returncode == 0


@pytest.mark.skipif(not shutil.which("setpriv"), reason="util-linux is not installed")
def test_a_socket_or_key_out_of_the_users_permissions(tmp_path):
    def error(*flags):
        unprivileged = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] * (os.getuid() == 0)
        return subprocess.run([*unprivileged, JCASD, "status", *flags], capture_output=True).stderr

    with running(*STEADY) as daemon:
        Path(daemon.config.sockets.control[6:]).chmod(0)
        assert b"permission denied: this user may not use ipc://" in error(*daemon.flags)
        (tmp_path / "keys").mkdir(0)
        key = f"--set=sockets.curve={{key='{tmp_path}/keys/a', clients=['b']}}"
        assert b"keys/a: permission denied" in error(*daemon.flags, key)


@pytest.mark.parametrize("folder", ["etc", "e" * 120], ids=["short", "too long for ipc"])
def test_a_files_relative_ipc_path_starts_from_its_folder_and_the_working_one(
    tmp_path, monkeypatch, folder
):
    file = tmp_path / folder / "jcasd.toml"
    file.parent.mkdir()
    file.write_text("[sockets]\nestimates='ipc://e'\nbeams='ipc://b'\ncontrol='ipc://c'")
    monkeypatch.chdir(tmp_path)
    with running(start=False) as daemon:
        daemon.flags = ["--config", str(file), "--set=refiner.enabled=false"]
        daemon.start()
        assert daemon.command("status").returncode == 0
        assert run_jcasd("status", "--set=sockets.control=ipc://c").returncode == 0
        assert "Address already in use" in daemon.command("run").stderr
        monkeypatch.chdir(tmp_path.parent)
        elsewhere = daemon.command("status")
        assert elsewhere.returncode == 0 if folder == "etc" else "relative" in elsewhere.stderr
        assert "a relative path" in run_jcasd("status", "--set=sockets.control=ipc://c").stderr


@pytest.mark.parametrize("ending", ["SIGTERM", "the daemon's end"])
def test_the_solver_process_ends_even_while_it_loads(ending):
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    try:
        solver = SolverProcess()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    try:
        solver._process.terminate() if ending == "SIGTERM" else solver._pipe.close()
        assert solver._process.wait(20) == (-signal.SIGTERM if ending == "SIGTERM" else 0)
    finally:
        solver.kill()
