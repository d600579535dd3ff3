"""Tables through the daemon, its recorder and the commands."""

import csv
import subprocess
from pathlib import Path

import msgpack
import numpy as np
import pytest

from jcasd.daemon import Controller, InputError, Radio, load_config
from peers.air import driven_beam, peak_db
from support.beams import multipath
from support.buses import Spidev
from support.chips import board, clock_frames, has_lobes, powered_board
from support.daemons import STEADY, estimate, exchange, is_balanced, one_path, running, wait_for
from support.mailboxes import build_c
from support.probes import beams_in, decibels
from support.recordings import blocks_of, framed
from support.replaying import jcasd, replayed
from support.tools import needs_c_compiler

TABLE = "beam.table=true"
EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "mailbox_radio.c"


def scan(entries):
    return f"beam.scan_deg={np.linspace(-60, 60, entries).round(2).tolist()}"


def alone(config, h):
    control = Controller(load_config(settings={"beam.table": False}, base=config))
    return [control.step(h) for _ in config.beam.scan_deg]


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def phases(row):
    return [int(row[f"code_phase_{m}"]) for m in range(16)]


def test_one_message_holds_the_sweep_and_follows_a_retune():
    with running(TABLE, *STEADY) as daemon, daemon.radio() as radio:
        h = multipath(1, 12).astype("<c8")
        message = exchange(radio, estimate(7, h, t_ns=5))
        assert message.keys() >= {"seq", "t_ns", "comm_deg", "solve_us", "late", "cut_short"}
        assert (message["seq"], message["t_ns"], message["status"]) == (7, 5, "ok")
        assert "codes" not in message and "table_writes" not in message
        for entry, beam in zip(message["table"], alone(daemon.config, h), strict=True):
            for key in ("scan_deg", "codes", "status", "rx_power", "scan_gain", "link_phase_deg"):
                assert entry[key] == getattr(beam, key)

        radio.send(estimate(8, scan_deg=3))
        status = daemon.status_once(lambda status: status["rejected"])
        assert is_balanced(status) and "scan_deg: with beam.table" in status["last_rejection"]
        assert status["link"]["rx_power"] == min(each["rx_power"] for each in message["table"])
        with pytest.raises(InputError, match=r"beam\.table"):
            daemon.set("beam.table=false")
        with pytest.raises(InputError, match="at most 256"):
            daemon.set(scan(257))

        daemon.set(
            "beam.scan_deg=[-20, 40]", "limits.keep_out=[{from_deg=35, to_deg=50, max_db=-25}]"
        )
        message = exchange(radio, estimate(9, h))
        assert [entry["status"] for entry in message["table"]] == ["ok", "relaxed"]
        assert (message["status"], message["unmet"]) == ("relaxed", ["scan_gain"])
        assert "2 entries: 1 relaxed" in daemon.command("status").stdout
        assert "jcasd_table_entries{" in daemon.command("status", "--prometheus").stdout


def test_a_recording_verifies_with_cuts_refinements_and_kept_words(tmp_path):
    path, published = tmp_path / "flight.jcasd", []
    settings = (TABLE, "front_end.profile=eder", "beam.max_steps=2", "refiner.core_share=1")
    with running(*settings, STEADY[1], f"record.path={path}") as daemon, daemon.radio() as radio:

        def ask(link_deg):
            h = multipath(1, link_deg).astype("<c8")
            published.append(exchange(radio, estimate(len(published), h)))
            return published[-1]["table"]

        first = ask(0)
        wait_for(
            lambda: sum(a["codes"] != b["codes"] for a, b in zip(ask(0), first, strict=True)) > 4,
            120,
        )
        daemon.set("beam.max_steps='auto'", "beam.keep_within_db=0.3", scan(20))
        for deadline_us in (1e7, 2000, 1000, 600, 300, 1):
            daemon.set(f"loop.deadline_us={deadline_us}")
            for step in range(10):
                ask(step / 3)
        assert daemon.stop() == 0
    entries = [entry for message in published for entry in message["table"]]
    assert any(e["cut_short"] for e in entries) and any(e.get("kept") for e in entries)

    result, said = replayed(tmp_path, path, "--verify", "--plot", tmp_path / "flight.png")
    assert f"all {len(published)} tables are as they were published" in said
    assert result["seq"].tolist() == [m["seq"] for m in published for _ in m["table"]]
    assert result["code_i"].tolist() == [entry["codes"]["i"] for entry in entries]
    assert "what-if" in jcasd("replay", path, "--set", "beam.table=false").stdout

    jcasd("table", path, "--packet=0", "--out", tmp_path / "first.npz")
    with np.load(tmp_path / "first.npz") as exported:
        assert exported["code_i"].tolist() == [entry["codes"]["i"] for entry in first]

    blocks = [block[1:] for block in blocks_of(path.read_bytes())]
    packets = msgpack.unpackb(blocks[-1][1])
    packets[-1]["beam"]["table"][3]["codes"]["i"][0] ^= 1
    path.write_bytes(framed([*blocks[:-1], (b"PKTS", msgpack.packb(packets))]))
    assert "entry 3: the codes of 'i'" in jcasd("replay", path, "--verify", status=1).stdout
    packets[-1]["entries"].pop()
    path.write_bytes(framed([*blocks[:-1], (b"PKTS", msgpack.packb(packets))]))
    assert "one for each of the 20" in jcasd("replay", path, status=2).stderr


def test_a_radar_that_reads_probes_gets_guarded_tables_that_verify(tmp_path):
    file, path = tmp_path / "probes.csv", tmp_path / "flight.jcasd"
    jcasd("probes", "--count=32", "--power-only", "--out", file)
    settings = [TABLE, f"channel.probes={file}", f"record.path={path}", "beam.hold_phase=link"]
    settings += ["limits.keep_out=[{from_deg=35, to_deg=50, max_db=-25}]", *STEADY]
    probes, h = beams_in(file), one_path(-12)
    with running(*settings, transport="shared_memory") as daemon, Radio(daemon.config) as radio:
        for readings in ({"y": probes @ h}, {"power_db": decibels(probes @ h)}):
            message = radio.ask(**readings, timeout_s=20)
            assert message["status"] == "ok" and message["explained"] > 0.9
            beams = np.array([driven_beam("ula16", each["codes"]) for each in message["table"]])
            beams /= np.linalg.norm(beams, axis=1, keepdims=True)
            assert max(peak_db(beam, 35, 50, 0.5) for beam in beams) <= -25
            fields = beams @ h
            assert abs(fields).min() ** 2 > 6 and abs(np.angle(fields, deg=True)).max() < 8
        assert "its weakest" in daemon.command("status").stdout
        for deadline_us in (1500, 800, 400, 1):
            daemon.set(f"loop.deadline_us={deadline_us}")
            hurried = [radio.ask(**readings, timeout_s=20) for _ in range(5)]
        assert all(each["cut_short"] and each["late"] for each in hurried)
        assert daemon.stop() == 0
    file.unlink()
    assert "all 22 tables" in jcasd("replay", path, "--verify").stdout
    jcasd("table", path, "--out", tmp_path / "table.csv")
    exported = list(map(phases, rows_of(tmp_path / "table.csv")))
    assert exported == [entry["codes"]["phase"] for entry in message["table"]]


def test_an_exported_table_is_that_packets_rows_of_a_replay(tmp_path):
    log, out, everything = (tmp_path / name for name in ("log.npy", "table.csv", "all.csv"))
    channels = np.array([multipath(seed, 9 * seed) for seed in range(4)], "<c8")
    channels[2] = 0
    np.save(log, channels)
    jcasd("replay", log, "--set", TABLE, "--out", everything)
    replay = [row | {"solve_us": ""} for row in rows_of(everything)]
    for flags, packet in (([], 3), (["--packet=1"], 1), (["--packet=2"], 2)):
        jcasd("table", log, "--out", out, *flags)
        assert [row | {"solve_us": ""} for row in rows_of(out)] == replay[8 * packet :][:8]
    assert list(map(phases, replay[-8:])) == [
        b.codes["phase"] for b in alone(load_config(), channels[3])
    ]
    assert "from 0 to 3" in jcasd("table", log, "--out", out, "--packet=4", status=2).stderr
    # A file is not held to half of the beam memory.
    flags = ("--set", "front_end.profile=eder", "--set", scan(64), "--plot", tmp_path / "table.png")
    jcasd("table", log, "--out", out, *flags)
    assert len(rows_of(out)) == 64


@needs_c_compiler
def test_the_mailbox_carries_256_entries_to_python_and_to_c(tmp_path):
    with running(TABLE, scan(256), *STEADY, transport="shared_memory") as daemon:
        with Radio(daemon.config) as radio:
            message = radio.ask(one_path(10), timeout_s=20)
        wanted = [beam.codes for beam in alone(daemon.config, one_path(10))]
        assert [entry["codes"] for entry in message["table"]] == wanted
        command = [build_c(EXAMPLE, tmp_path), daemon.config.sockets.shared_memory]
        lines = subprocess.check_output(command, text=True, timeout=60).splitlines()
    assert len(lines) == 21 * 256
    broadside = [[int(word) for word in line.split()[7:23]] for line in lines[2560:2816]]
    assert broadside == [beam.codes["phase"] for beam in alone(daemon.config, np.full(16, 8000))]


@needs_c_compiler
@pytest.mark.parametrize("profile", ["eder", "adar1000", "cn0566"])
def test_a_driver_loads_the_idle_half_and_the_radio_hears_only_then(profile, tmp_path):
    chips, bus = board(profile), Spidev(tmp_path, 2 if profile == "cn0566" else 1)
    chips.on_air, directions = 63, (-40, -25, 30)
    settings = [TABLE, f"front_end.profile={profile}", f"beam.scan_deg={list(directions)}"]
    settings += [
        bus.setting,
        "output.confirm=true",
        f"output.power_up={str(profile != 'eder').lower()}",
    ]
    env = bus.env | {"SPIDEV_DELAY_US": "5000"}
    with running(*settings, *STEADY, transport="shared_memory", env=env) as daemon:
        array, clocked = Controller(daemon.config).front_end.array, 0
        with Radio(daemon.config) as radio:
            for half, link_deg in ((0, 0), (1, 5), (0, -5)):
                message = radio.ask(array.response(link_deg), timeout_s=20)
                frames, before = bus.frames()[clocked:], chips.stored()
                clock_frames(chips, frames)
                clocked, first = clocked + len(frames), message["first_slots"][half]
                assert message["loaded_half"] == daemon.status()["output"]["half"] == half
                changed = {slot for (slot, _), _ in chips.stored().items() - before.items()}
                assert changed == {first, first + 1, first + 2}
                assert (chips.weights() == chips.weights(first)).all()

                subscriber = powered_board(profile)
                subscriber.on_air = 63
                subscriber.clock(message["table_writes"][half])
                assert subscriber.stored().items() <= chips.stored().items()
                for slot, deg in enumerate(directions, first):
                    assert has_lobes(chips.weights(slot), chips.spacing, (link_deg, deg))


@needs_c_compiler
@pytest.mark.parametrize("confirm", ["true", "false"])
@pytest.mark.parametrize("table", ["true", "false"])
def test_words_over_a_ceiling_never_reach_the_chips(table, confirm, tmp_path):
    bus = Spidev(tmp_path, 1)
    settings = ("front_end.profile=eder", f"beam.table={table}", f"output.confirm={confirm}")
    deep = "limits.keep_out=[{from_deg=-90, to_deg=90, max_db=-20}]"
    with (
        running(
            *settings, deep, bus.setting, *STEADY, env=bus.env, transport="shared_memory"
        ) as daemon,
        Radio(daemon.config) as radio,
    ):
        if confirm == "true":
            with pytest.raises(TimeoutError):
                radio.ask(one_path(0), timeout_s=1)
        else:
            assert "keep_out" in radio.ask(one_path(0), timeout_s=20)["unmet"]
        daemon.status_once(lambda status: status["output"]["over_ceiling"] == 1)
        assert not bus.frames()
        daemon.set("limits.keep_out=[]")
        radio.ask(one_path(0), timeout_s=20)
        daemon.status_once(lambda status: status["output"]["written"] == 1)


def test_the_demo_and_the_bench_run_tables():
    assert "a table of 8 entries" in jcasd("demo", "--set", TABLE).stdout
    assert '"table_entries": 8' in jcasd("bench", "--packets=20", "--json", "--set", TABLE).stdout
