"""Every way to wire a radio, restarts on either side, and who may connect."""

import pytest
import zmq
from zmq.auth import create_certificates, load_certificate

from support.daemons import estimate, exchange, plain_socket, run_jcasd, running, wait_for


def gets_through(radio, seq):
    """Sends until a beam comes, as a radio does after a restart."""
    beam = wait_for(lambda: radio.send(estimate(seq)) or radio.receive(0.1))
    return beam.seq == seq


@pytest.mark.parametrize(
    ("transport", "kind", "connect"),
    [
        ("tcp", "pull", "true"),
        ("tcp", "sub", "false"),
        ("ipc", "pull", "false"),
        ("ipc", "sub", "true"),
    ],
)
def test_either_side_may_restart(transport, kind, connect):
    settings = f"sockets.estimates_type={kind}", f"sockets.estimates_connect={connect}"
    with running(*settings, "refiner.enabled=false", transport=transport) as daemon:
        with daemon.radio() as radio:
            assert exchange(radio, estimate(1000))["seq"] == 1000
        with daemon.radio() as radio:
            assert exchange(radio, estimate(0))["seq"] == 0
            daemon.stop(9)
            daemon.start()
            assert gets_through(radio, 1)


@pytest.mark.parametrize("transport", ["tcp", "ipc"])
def test_a_second_daemon_fails_and_leaves_the_first_alone(tmp_path, transport):
    with running(f"record.path={tmp_path / 'f.jcasd'}", transport=transport) as daemon:
        second = daemon.command("run")
        assert second.returncode == 2
        assert f"cannot bind {daemon.config.sockets.estimates}: Address already" in second.stderr
        with daemon.radio() as radio:
            assert exchange(radio, estimate(4))["seq"] == 4
        assert daemon.status()["pid"] == daemon.process.pid
    assert [path.name for path in tmp_path.iterdir()] == ["f.jcasd"]


@pytest.fixture
def curve(tmp_path):
    for name in ("daemon", "radio", "stranger"):
        create_certificates(tmp_path, name)
    return (
        f"sockets.curve.key={tmp_path / 'daemon.key_secret'}",
        f"sockets.curve.clients=['{tmp_path / 'radio.key'}']",
    )


@pytest.mark.parametrize("connect", [False, True])
def test_curve_admits_only_listed_clients(tmp_path, curve, connect):
    def keys(name):
        public, secret = load_certificate(tmp_path / f"{name}.key_secret")
        server = load_certificate(tmp_path / "daemon.key")[0]
        return {"curve_publickey": public, "curve_secretkey": secret, "curve_serverkey": server}

    def is_served(options, seconds):
        """Whether this client's estimate is taken, it hears a beam, and it gets a status."""
        where, received = daemon.config.sockets, daemon.status()["received"]
        with (
            plain_socket(zmq.PUSH, immediate=1, **options) as push,
            plain_socket(zmq.SUB, **options) as beams,
            plain_socket(zmq.REQ, **options) as control,
        ):
            beams.subscribe(b"")
            beams.connect(where.beams)
            control.connect(where.control)
            control.send(b"\x81\xa7command\xa6status")
            answered = bool(control.poll(1000 * seconds))
            (push.bind if connect else push.connect)(where.estimates)
            for _ in range(10 * seconds):
                if push.poll(50, zmq.POLLOUT):
                    push.send(estimate(), zmq.NOBLOCK)
                if beams.poll(50):
                    break
            taken = daemon.status()["received"] > received
            push.close()
            push.context.term()
            with daemon.radio() as own:
                exchange(own, estimate())
            return taken, bool(beams.poll(100)), answered

    with running(*curve, f"sockets.estimates_connect={connect}", transport="tcp") as daemon:
        assert is_served({}, seconds=1) == (False, False, False)
        assert is_served(keys("stranger"), seconds=1) == (False, False, False)
        assert is_served(keys("radio"), seconds=20) == (True, True, True)
        assert "refused a client whose key is not listed" in daemon.log()
        assert daemon.command("status").returncode == 0 and daemon.stop() == 0


def check(*settings):
    """`jcasd check` opens no socket, so these addresses are never used."""
    return run_jcasd("check", *(f"--set={setting}" for setting in settings))


@pytest.mark.parametrize(
    "setting",
    [
        "sockets.estimates=tcp://0.0.0.0:5550",
        "sockets.beams=tcp://*:5551",
        "sockets.control=tcp://[::]:5552",
        "sockets.estimates=tcp://192.0.2.1:5550",
        "sockets.beams=tcp://127.0.0.1.invalid:5551",
    ],
)
def test_an_address_off_loopback_is_refused(setting):
    done = check(setting)
    assert done.returncode == 2 and f"{setting.partition('=')[0]}: " in done.stderr
    assert "CURVE" in done.stderr and "sockets.trusted_network" in done.stderr


def test_trust_or_curve_allows_it_and_loopback_needs_neither(curve):
    wide = "sockets.estimates=tcp://0.0.0.0:5550"
    assert check(wide, "sockets.trusted_network=true").returncode == 0
    assert check(wide, *curve).returncode == 0
    assert "sockets.curve.clients: list" in check(wide, curve[0]).stderr
    loopback = "sockets.beams=tcp://localhost:5551", "sockets.control=tcp://[::1]:5552"
    assert check(*loopback).returncode == 0


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("sockets.curve.key={}/daemon.key", "no secret key"),
        ("sockets.curve.key={}/absent", "absent: No such file"),
        (f"sockets.curve.clients=['{__file__}']", "not a ZeroMQ certificate"),
        ("sockets.beams=tcp://localhost:5550", "already the address of sockets.estimates"),
        ("sockets.estimates_topic=a", 'needs sockets.estimates_type = "sub"'),
        ("sockets.estimates_format=gnuradio", "sockets.gnuradio.shape: give"),
    ],
)
def test_sockets_that_cannot_work_are_named(tmp_path, curve, setting, cause):
    done = check(*curve, setting.format(tmp_path))
    assert done.returncode == 2 and cause in done.stderr
