"""A table's entries, against the beams that their directions get alone."""

import numpy as np
import pytest

from jcasd.daemon import Controller, InputError, load_config
from jcasd.daemon.control.advice import review
from jcasd.daemon.control.estimate import Estimate
from jcasd.daemon.outputs.opening import check_output
from jcasd.kernels.records import Request
from support.air import PER_ELEMENT, assert_under_ceilings, keep_out
from support.arrays import KINDS, array_of_kind, elevation, scattered
from support.beams import controller, multipath
from support.plain import plain
from support.probes import decibels, random_probes, write_probes
from support.profiles import load_text

SCAN = [-50, -31.5, -12, 0, 0, 20, 42, 70]
GUARDED = {"limits__keep_out": [keep_out(-25)], "beam__hold_phase": "link"}


def pair(problem, profile, **keys):
    keys = {"beam__scan_deg": SCAN, **keys}
    return controller(problem, profile, beam__table=True, **keys), controller(
        problem, profile, **keys
    )


def facts(beam):
    return repr(beam.reply), beam.codes, beam.weights, beam.w_ideal.tobytes()


@pytest.mark.parametrize(
    ("problem", "profile", "keys"),
    [
        *((name, "ula16", {}) for name in (None, "P1", "P3", "P6", "P8", "M2")),
        *((None, name, {}) for name in ("ideal", "phase16", "eder", "cn0566", "ula37")),
        (None, "ula16", GUARDED),
        (None, "ula16", GUARDED | PER_ELEMENT),
        ("P5", "ula8", {"beam__search": "sdp", "beam__scan_deg": [-20, 30]}),
    ],
)
def test_each_entry_is_the_beam_that_its_direction_gets_alone(problem, profile, keys):
    together, alone = pair(problem, profile, **keys)
    elements = alone.front_end.elements
    channels = [
        multipath(seed, 10 - 9 * seed, rows=1 + 20 * seed, elements=elements) for seed in range(3)
    ]
    for h in (*channels, np.zeros(elements)):
        table = together.step_table(h)
        assert list(map(facts, table)) == [facts(alone.step(h)) for _ in alone.scans]
        assert (table.status == "ok") == all(beam.status == "ok" for beam in table)
    assert table.status == "no_link" and table[0].comm_deg == pytest.approx(-8, abs=4)


@pytest.mark.parametrize("kind", KINDS)
def test_entries_have_elevations_of_their_own(kind, tmp_path):
    profile, response = array_of_kind(kind, tmp_path)
    elevations = [elevation(kind, deg) for deg in (-20, 0, 20)]
    together, alone = pair(None, profile, beam__scan_deg=[-30] * 3, beam__scan_el_deg=elevations)
    h = scattered(response, np.random.default_rng(0), 15, elevation(kind, 10))
    for angles in ({}, {"comm_deg": 12, "comm_el_deg": elevation(kind, 8)}):
        table = together.step_table(h, **angles)
        assert [beam.scan_el_deg for beam in table] == elevations
        assert list(map(facts, table)) == [facts(alone.step(h, **angles)) for _ in table]
    own = Estimate(0, (), h.tobytes(), "complex128", scan_el_deg=0)
    with pytest.raises(InputError, match=r"scan_el_deg: with beam\.table"):
        together.table_request_for(own)


def test_readings_give_each_entry_the_beam_that_they_give_alone(tmp_path):
    probes = random_probes(24)
    keys = {"channel__probes": write_probes(tmp_path, probes), "channel__denoise": True}
    together, alone = pair(None, "ula16", **keys, **GUARDED)
    h = multipath(4, -20, rows=1)[0]
    y, some = probes @ h, list(range(0, 24, 2))
    for given in ({"y": y}, {"power_db": decibels(y)}, {"y": y[some], "probes": some}, {"h": h}):
        table = together.step_table(**given)
        assert table[0].comm_deg == pytest.approx(-20, abs=4) and table[0].explained > 0.5
        assert list(map(facts, table)) == [facts(alone.step(**given)) for _ in table]


@pytest.mark.parametrize("profile", ["ula16", "ideal"])
def test_each_entry_keeps_its_own_words(profile):
    scan = {"beam__scan_deg": [-50, -30, -12, 20, 42]}
    together, alone = pair(None, profile, beam__keep_within_db=0.2, **scan)
    kept = []
    for step in range(12):
        h = multipath(1, 0.3 * step)
        table = together.step_table(h)
        assert list(map(facts, table)) == [facts(alone.step(h)) for _ in table]
        kept.append([beam.kept for beam in table])
    assert any(any(row) and not all(row) for row in kept)


def test_an_offer_reaches_only_its_own_entry():
    together, alone = pair(None, "ula16", beam__max_steps=1)
    h, best = multipath(3), controller(None, "ula16")
    for control in (together, alone):
        control.offers |= {
            (deg, 0.0): best.step(h, scan_deg=deg).w_ideal.tobytes() for deg in (-12, 42)
        }
    table = together.step_table(h)
    assert [beam.scan_deg for beam in table if beam.adopted] == [-12, 42]
    assert list(map(facts, table)) == [facts(alone.step(h)) for _ in table]


def test_with_no_time_every_entry_still_holds_its_ceilings_and_the_links_phase():
    control, _ = pair(None, "ula16", **GUARDED)
    estimate = Estimate(0, (), multipath(2).tobytes(), "complex128")
    table = control.answer_table(control.table_request_for(estimate, publish_by_ns=10**6))
    assert table.reply.cut_short and [beam.scan_deg for beam in table] == SCAN
    for beam in table:
        assert_under_ceilings(control, beam)
        assert beam.rx_power > 0.25 and abs(beam.link_phase_deg) < 6


def test_entries_share_the_time_evenly_and_a_hard_one_uses_only_what_is_spare(monkeypatch):
    sweeps, budgets, now = plain("sweep"), plain("budget"), [1000]
    for module in (sweeps, budgets):
        monkeypatch.setattr(module, "clock_ns", lambda: now[0])
    sweep = sweeps.new_sweep([(0.0, 0.0)] * 8, np.zeros(1, [("answer", "i8")]), 8)
    sweep.counts[:], budget = -1, budgets.new_budget(2)
    blank = controller().step(np.ones(16)).reply

    def steps_granted(time, wanted):
        """A step takes 10 ns, and making the words 50."""
        request = Request(b"", 0, (0, 0), (0, 0), repairs_stop_ns=now[0] + time)
        granted = []
        for entry, steps in enumerate(wanted):
            sweeps.open_entry(sweep, entry, budget, request)
            while budget.steps.taken < steps and budgets.take_step(budget):
                now[0] += 10
            now[0] += 50
            granted.append(budget.steps.taken)
            reply = blank._replace(last_step_ns=budget.steps.checked_ns)
            sweeps.close_entry(sweep, entry, budget, reply, np.zeros((2, 8)))
        return granted, now[0] - request.repairs_stop_ns

    for _ in range(6):
        granted, overrun = steps_granted(2000, [99] * 8)
    assert 18 <= min(granted) <= max(granted) <= 21 and overrun <= 20
    steps_granted(2000, [2] * 8)
    assert steps_granted(2000, [60, *[2] * 7])[0] == [60, *[2] * 7]
    assert min(steps_granted(2000, [999] * 8)[0]) >= 10


def test_without_a_beam_memory_each_entry_has_its_own_writes(tmp_path):
    front_end = load_text(tmp_path, 'extends = "adar1000"\nregisters.memory = false')
    config = load_config(settings={"beam.table": True})
    h = multipath(0)
    table, alone = Controller(config, front_end).step_table(h), Controller(None, front_end)
    assert table.table_writes is None
    assert [beam.writes for beam in table] == [alone.step(h).writes for _ in table]
    with pytest.raises(InputError, match=r"beam\.table: .* no beam memory"):
        check_output(load_config(settings=["output.spidev=['a']"], base=config), front_end)


@pytest.mark.parametrize(("profile", "most"), [("ula16", 256), ("eder", 32), ("cn0566", 60)])
def test_a_table_that_does_not_fit_is_refused_at_load(profile, most):
    scan = np.linspace(-60, 60, most + 1).tolist()
    fitting = controller(None, profile, beam__table=True, beam__scan_deg=scan[:most])
    assert len(fitting.step_table(np.ones(fitting.front_end.elements))) == most
    with pytest.raises(InputError, match=f"beam.table: beam.scan_deg has {most + 1} .* {most}"):
        controller(None, profile, beam__table=True, beam__scan_deg=scan)


def test_the_deadline_is_judged_against_the_whole_table():
    keys = {"beam__scan_deg": np.linspace(-60, 60, 256).tolist(), "loop__deadline_us": 1000}
    assert not review(controller(**keys))["deadline"]
    (warning,) = review(controller(beam__table=True, **keys))["deadline"]
    assert "a table of 256 entries" in warning
