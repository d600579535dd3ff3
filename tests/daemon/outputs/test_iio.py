"""The IIO driver, through Debian's own iiod."""

import json
import subprocess
import time

import msgpack
import pytest

from jcasd.hw_profiles import load_front_end
from support.buses import iio_board
from support.daemons import JCASD, STEADY, estimate, exchange, one_path, running, wait_for
from support.tools import needs_iiod

pytestmark = needs_iiod

PHASER = ("front_end.profile=cn0566", *STEADY)
NAMES = ("adar1000_0", "adar1000_1")
LATCH, RESET = (0x28, 0x01), (0x000, 0x81)


@pytest.fixture
def board(tmp_path):
    with iio_board(tmp_path) as board:
        board.start()
        yield board


def registers(data):
    return [(data[k] << 8 & 0x1F00 | data[k + 1], data[k + 2]) for k in range(0, len(data), 3)]


def holds(board, writes):
    """Whether each chip has these words, and has latched them last."""
    return all(
        (written := board.of(name))[-1:] == [LATCH]
        and dict(registers(data)).items() <= dict(written).items()
        for name, data in zip(NAMES, writes, strict=True)
    )


def ask(radio, seq, **keys):
    return exchange(radio, estimate(seq, one_path(seq % 50 - 25, 8), **keys))


def jcasd(board, *words, settings=PHASER):
    flags = [f"--set={setting}" for setting in (board.setting, *settings)]
    command = [*board.prefix, JCASD, *words, *flags]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


def test_the_chips_end_with_the_last_beam_even_after_iiod_is_killed(board):
    settings = (*PHASER, board.setting, "output.power_up=true")
    with running(*settings, prefix=board.prefix) as daemon, daemon.radio() as radio:
        power_up = registers(b"".join(load_front_end("cn0566").registers.power_up[0]))
        wait_for(lambda: board.of(NAMES[0]) == board.of(NAMES[1]) == power_up)
        for seq in range(200):
            beam = ask(radio, seq)
        wait_for(lambda: holds(board, beam["writes"]))

        for seq in range(200, 400):
            if seq == 220:
                board.kill()
            beam = ask(radio, seq)  # they keep flowing
        status = daemon.status_once(lambda status: status["warnings"]["output_failed"])
        assert not status["output"]["connected"]
        time.sleep(1)
        board.written.clear()  # as after a loss of power
        board.start()
        wait_for(lambda: holds(board, beam["writes"]))
        assert [board.of(name) for name in NAMES] == list(map(registers, beam["writes"]))

        beam = ask(radio, 400)
        wait_for(lambda: holds(board, beam["writes"]))
        output = daemon.status_once(
            lambda status: status["output"]["written"] + status["output"]["passed_over"] == 401
        )["output"]
        assert output["connected"] and output["errors"] > 2 and output["passed_over"] > 100
        assert "beams reach the chips again" in daemon.log()
        assert len(daemon.log().splitlines()) < 12, "each retry was logged"
        metrics = daemon.command("status", "--prometheus").stdout
        for name in ("written_total", "passed_over_total", "errors_total", "latch_seconds"):
            assert f"jcasd_output_{name}{{" in metrics
        assert f"{output['written']} written" in daemon.command("status").stdout
        assert daemon.stop() == 0


def test_confirm_publishes_a_beam_only_once_every_register_is_latched(board):
    settings = (*PHASER, board.setting, "output.confirm=true")
    with running(*settings, prefix=board.prefix) as daemon, daemon.radio() as radio:
        for count in (1, 2, 3):
            beam = ask(radio, 0, scan_deg=20)
            assert beam["latch_us"] > beam["solve_us"]
            board.kill()  # so that nothing can be written after the beam has come
            wait_for(lambda count=count: len(board.written) == 26 * count)
            assert holds(board, beam["writes"])
            board.start()
        board.kill()
        for seq in (1, 2):
            radio.send(estimate(seq, one_path(0, 8)))
            assert not radio.beams.poll(300)
        board.start()
        status = daemon.status_once(lambda status: status["output"]["connected"])
        assert (status["published"], status["skipped"]) == (3, 2)
        assert (status["output"]["written"], status["output"]["passed_over"]) == (3, 2)
        assert len(board.written) == 26 * 3, "a beam was written while the radio had the bus"
        radio.send(estimate(3, one_path(0, 8)))
        assert radio.beams.poll(20_000) and msgpack.unpackb(radio.beams.recv())["seq"] == 3


def test_a_table_reaches_the_memory_whole_again_after_iiod_is_killed(board):
    settings = (*PHASER, board.setting, "beam.table=true")

    def holds_table(message, half):
        select = [(0x38, 0x20), (0x39, 0x80 + message["first_slots"][half]), LATCH]
        wanted = [registers(data) + select for data in message["table_writes"][half]]
        return [board.of(name) for name in NAMES] == wanted

    with running(*settings, prefix=board.prefix) as daemon, daemon.radio() as radio:
        for half in (0, 1):
            board.written.clear()
            message = ask(radio, half)
            wait_for(lambda message=message, half=half: holds_table(message, half))
            daemon.status_once(lambda status, half=half: status["output"]["half"] == half)
        board.kill()
        message = ask(radio, 2)  # half 0 held many of these words, but the board may have lost them
        daemon.status_once(lambda status: status["warnings"]["output_failed"])
        board.written.clear()
        board.start()
        wait_for(lambda: holds_table(message, 0))


def test_profiles_sends_its_beam_only_on_request(board):
    words = ("profiles", "--comm-deg=20", "--scan-deg=-10", "--json")
    assert jcasd(board, *words).returncode == 0 and jcasd(board, "check").returncode == 0
    assert not board.written
    done = jcasd(board, *words, "--send")
    writes = list(map(bytes.fromhex, json.loads(done.stdout)["writes"]))
    wait_for(lambda: holds(board, writes))
    assert RESET not in board.of(NAMES[0])


def test_a_wrong_chip_or_an_absent_board_is_refused_by_name(tmp_path):
    with iio_board(tmp_path, ("adar1000_0", "adf4159")) as board:
        done = jcasd(board, "run")
        assert done.returncode == 2 and "cannot reach ip:127.0.0.1" in done.stderr
        board.start()
        done = jcasd(board, "run")
        assert done.returncode == 2 and "no devices named adar1000_1" in done.stderr
        assert "adf4159" in done.stderr and not board.written
