"""`Radio`, which must behave alike on every transport."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from msgspec.structs import replace

from jcasd.daemon import Controller, InputError, Radio, load_config
from support.daemons import STEADY, is_balanced, one_path, running

WAYS = {
    "mailbox": ("shared_memory", []),
    "tcp": ("tcp", []),
    "topic": ("ipc", ["sockets.estimates_type=sub", "sockets.estimates_topic=north"]),
    "bound": ("tcp", ["sockets.estimates_connect=true"]),
}


def daemon_for(way, *settings, **options):
    transport, keys = WAYS[way]
    return running(*STEADY, *keys, *settings, transport=transport, **options)


def link_deg(radio, deg, **options):
    return round(radio.ask(one_path(deg), timeout_s=60, **options)["comm_deg"])


@pytest.mark.parametrize("way", WAYS)
def test_each_new_radio_gets_the_controllers_beam_and_nothing_is_sent_twice(way):
    with daemon_for(way) as daemon:
        controller = Controller(daemon.config)
        for deg in (-20, 5, 30):
            with Radio(daemon.config) as radio:
                beam = radio.ask(one_path(deg), scan_deg=12, t_ns=deg, timeout_s=20)
                assert beam["codes"] == controller.step(one_path(deg), scan_deg=12).codes
                assert (beam["scan_deg"], beam["t_ns"]) == (12, deg)
                assert link_deg(radio, deg, comm_deg=41) == 41
        assert daemon.status()["received"] == daemon.status()["published"] == 6


@pytest.mark.parametrize("way", WAYS)
def test_the_radio_may_start_first_and_the_daemon_may_end_in_any_way(way):
    with daemon_for(way, start=False) as daemon, Radio(daemon.config) as radio:
        with pytest.raises(TimeoutError, match="no daemon"):
            radio.ask(one_path(0), timeout_s=0.05)
        for deg, ending in ((10, signal.SIGKILL), (20, signal.SIGTERM)):
            daemon.start(wait=False)
            assert link_deg(radio, deg) == deg
            daemon.stop(ending)
            with pytest.raises(TimeoutError, match=r"no daemon|went away"):
                radio.ask(one_path(0), timeout_s=0.2)
        daemon.start()
        assert link_deg(radio, 30) == 30
        assert daemon.status()["received"] == 1  # nothing that timed out was kept for it


@pytest.mark.parametrize("way", ["mailbox", "tcp"])
def test_an_estimate_that_died_with_its_daemon_is_answered_by_the_next(way):
    with daemon_for(way) as daemon, Radio(daemon.config) as radio, ThreadPoolExecutor() as pool:
        assert link_deg(radio, 5) == 5
        daemon.process.send_signal(signal.SIGSTOP)
        asked = pool.submit(link_deg, radio, 25)
        with pytest.raises(TimeoutError):
            asked.result(0.2)
        daemon.stop(signal.SIGKILL)
        daemon.start()
        assert asked.result() == 25


@pytest.mark.parametrize("way", ["mailbox", "tcp"])
def test_a_late_beam_or_another_radios_is_never_returned(way):
    with daemon_for(way) as daemon, Radio(daemon.config) as radio, Radio(daemon.config) as other:
        assert link_deg(radio, 5) == 5
        daemon.process.send_signal(signal.SIGSTOP)
        with pytest.raises(TimeoutError, match="busy"):
            radio.ask(one_path(-40), timeout_s=0.2)
        daemon.process.send_signal(signal.SIGCONT)
        daemon.status_once(lambda status: status["published"] == 2)
        for deg in range(20):
            assert (link_deg(radio, deg), link_deg(other, -deg)) == (deg, -deg)
        with pytest.raises(TimeoutError, match="rejected"):
            radio.ask(np.ones(5), timeout_s=0.1)
        for bad in ({"h": "text"}, {"h": np.ones((2**18, 16), "c8")}):
            with pytest.raises(InputError):
                radio.ask(**bad)
        assert link_deg(radio, 7) == 7


@pytest.mark.parametrize("spin", ["false", "true"])
def test_both_transports_at_once(spin):
    def ask_many(config, sign):
        with Radio(config) as radio:
            together.wait()
            return [sign * link_deg(radio, sign * (index % 50)) for index in range(300)]

    together = threading.Barrier(2)
    with daemon_for("mailbox", f"loop.spin={spin}") as daemon, ThreadPoolExecutor() as pool:
        config = daemon.config
        sockets_only = replace(config, sockets=replace(config.sockets, shared_memory=None))
        for links in pool.map(ask_many, (config, sockets_only), (1, -1)):
            assert links == 6 * list(range(50))
        status = daemon.status()
        assert is_balanced(status) and status["published"] >= 600
        assert status["shared_memory"]["received"] == 300 and daemon.stop() == 0


def test_a_daemon_that_takes_a_raw_stream_is_refused_by_name():
    raw = ["sockets.estimates_format=gnuradio", "sockets.gnuradio.shape=[16]"]
    with pytest.raises(InputError, match=r"sockets\.estimates_format"):
        Radio(load_config(settings=raw))
