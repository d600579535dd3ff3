"""Channels rebuilt from readings, judged by what the beam delivers through the true channel."""

import numpy as np
import pytest

from jcasd.daemon import Controller, load_config
from jcasd.daemon.control.readings import probed_estimate
from jcasd.daemon.logs.simulate import paper_channel
from jcasd.hw_profiles.readings import Readings
from peers.sweeps import SCENES, centred_correlator, noise, rough_sweep, steered_loss_db
from support.air import assert_under_ceilings, keep_out, sent
from support.beams import controller
from support.probes import decibels, loss_db, paths, probed, random_probes

SCAN = {"scan_deg": -18.21}
TWO_PATHS = paths([23.4, -51.7], [1, 0.5j])
PROBES = random_probes(32)
DENOISE = {"channel__denoise": True}
KINDS = {"y": lambda y: y, "power_db": decibels}
each_kind = pytest.mark.parametrize("key", KINDS)


@pytest.fixture(scope="module")
def plain():
    return controller(None, "ideal16")


@pytest.fixture(scope="module")
def through(tmp_path_factory):
    return probed(tmp_path_factory.mktemp("probes"), PROBES)


def read(control, key, y, **more):
    return control.step(**{key: KINDS[key](y)}, **SCAN | more)


@each_kind
def test_clean_readings_give_both_paths_and_the_phase_between_them(key, plain, through):
    beam, true = read(through, key, PROBES @ TWO_PATHS), plain.step(TWO_PATHS, **SCAN)
    assert beam.comm_deg == pytest.approx(true.comm_deg, abs=0.05)
    assert abs(loss_db(TWO_PATHS, beam, true)) < 0.01
    assert beam.rx_power == pytest.approx(true.rx_power, rel=0.01)
    assert beam.explained > 0.99 and not beam.phases_lost


@each_kind
@pytest.mark.parametrize("deg", [-80, -33.3, 0, 0.7, 61])
def test_one_path_is_found_off_the_grid(key, deg, through):
    assert read(through, key, PROBES @ paths([deg], [1])).comm_deg == pytest.approx(deg, abs=0.05)


@each_kind
@pytest.mark.parametrize("scale", [1e-120, 1e-6, 1e120])
def test_scale_and_offset_do_not_matter(key, scale, through):
    y = PROBES @ TWO_PATHS + 0.2 * noise(np.random.default_rng(0), 32)
    np.testing.assert_allclose(read(through, key, y * scale).w, read(through, key, y).w, atol=1e-5)


@each_kind
def test_a_subset_in_any_order_is_the_same_as_probes_not_heard(key, through):
    y = PROBES @ TWO_PATHS + 0.2 * noise(np.random.default_rng(0), 32)
    subset, gapped = np.random.default_rng(1).permutation(32)[:21], np.full(32, np.nan + 0j)
    gapped[subset] = y[subset]
    listed = read(through, key, y[subset], probes=subset)
    np.testing.assert_allclose(listed.w, read(through, key, gapped).w, atol=1e-5)
    assert listed.comm_deg == pytest.approx(23.4, abs=1.5)


def test_rows_share_their_paths_and_each_may_miss_other_probes(plain, through):
    random = np.random.default_rng(0)
    for rows in (3, 100):
        h = paths([23.4, -51.7], noise(random, rows, 2) * [1, 0.5])
        y = np.where(random.random((rows, 32)) < 0.15, np.nan, h @ PROBES.T)
        assert loss_db(h, through.step(y=y, **SCAN), plain.step(h, **SCAN)) < 0.05


@each_kind
def test_with_nothing_heard_there_is_no_link(key, through):
    last = read(through, key, PROBES @ TWO_PATHS).comm_deg
    with np.errstate(divide="ignore"):
        for silence in (np.nan, 0):
            beam = read(through, key, np.full(32, silence + 0j))
            assert (beam.status, beam.comm_deg, beam.explained) == ("no_link", last, 0)


def test_any_readings_give_a_finite_beam_that_no_earlier_packet_changes(tmp_path, through):
    random, other, cases = np.random.default_rng(0), probed(tmp_path, PROBES), []
    for _ in range(300):
        count, key = random.integers(1, 70), random.choice(list(KINDS))
        values = noise(random, random.choice([1, 2, 3, 90]), count) * 10.0 ** random.integers(
            -30, 30
        )
        values = values if key == "y" else values[0].real
        odd = random.random(values.shape) < random.choice([0, 0.3, 1])
        values[odd] = random.choice([np.nan, np.inf, -np.inf, 0, 1e308, -1e308, 5], odd.sum())
        cases.append({key: values, "probes": random.integers(0, random.choice([1, 32]), count)})
    forth = [through.step(**case, comm_deg=5, **SCAN) for case in cases]
    back = [other.step(**case, comm_deg=5, **SCAN) for case in reversed(cases)]
    for one, again in zip(forth, reversed(back), strict=True):
        assert np.isfinite(one.w).all() and 0 <= one.explained <= 1
        assert (one.weights, one.explained) == (again.weights, again.explained)


@pytest.mark.parametrize(("key", "count"), [("y", 6), ("y", 12), ("y", 64), ("power_db", 32)])
def test_noise_explains_nothing_and_becomes_no_link(key, count, tmp_path):
    random, probes = np.random.default_rng(0), random_probes(count)
    control = probed(tmp_path, probes, channel__least_explained=0.4)
    silent = [read(control, key, noise(random, count)) for _ in range(200)]
    assert np.mean([beam.explained for beam in silent]) < 0.07
    assert np.mean([beam.status == "no_link" for beam in silent]) > 0.93
    assert np.mean([beam.phases_lost for beam in silent]) < 0.1
    y = [probes @ paths([deg], [1]) + 0.2 * noise(random, count) for deg in range(-50, 50)]
    assert np.mean([read(control, key, each).status == "ok" for each in y]) > 0.9


def test_readings_whose_phase_does_not_hold_say_so(through):
    random = np.random.default_rng(0)
    y = np.array([PROBES @ paths([deg], [1]) + 0.2 * noise(random, 32) for deg in range(-50, 50)])
    assert not any(through.step(y=each).phases_lost for each in y)
    y *= np.exp(2j * np.pi * random.random(y.shape))
    assert np.mean([through.step(y=each).phases_lost for each in y]) > 0.9


@pytest.mark.parametrize(("key", "count", "most_db"), [("y", 12, 0.7), ("power_db", 32, 1.2)])
def test_rough_readings_lose_little(key, count, most_db, plain, tmp_path):
    """Through beams that are 5° off an element; powers over a floor, offset, and in 1 dB steps."""
    random, probes, losses = np.random.default_rng(0), random_probes(count), []
    control = probed(tmp_path, probes)
    played = probes * np.exp(1j * np.radians(random.normal(0, 5, probes.shape)))
    for h in paper_channel(150, receivers=1)[:, 0] * paths([30], [1]):
        y = played @ h + 10 ** (-10 / 20) * noise(random, count)
        heard = y if key == "y" else np.round(10 * np.log10(np.abs(y) ** 2 + 0.1) - 71.3)
        losses.append(loss_db(h, control.step(**{key: heard}, **SCAN), plain.step(h, **SCAN)))
    assert np.median(losses) < most_db


@pytest.mark.parametrize("scene", SCENES)
def test_powers_point_as_well_as_the_centred_correlator(scene, tmp_path):
    random, probes, hits = np.random.default_rng(0), random_probes(28, 36), []
    control = probed(tmp_path, probes)
    for _ in range(300):
        power_db, h = rough_sweep(random, probes, scene)
        ours = np.sin(np.radians(control.step(power_db=power_db).comm_deg))
        hits.append(
            [steered_loss_db(h, s) < 3 for s in (ours, centred_correlator(power_db, probes))]
        )
    ours, theirs = np.mean(hits, axis=0)
    assert ours >= theirs - 0.01 and ours > 0.4


def test_a_stock_codebook_of_steered_beams_serves(tmp_path):
    codebook = np.array([paths([deg], [0.25]).conj() for deg in np.linspace(-60, 60, 1024)])
    control, subset = probed(tmp_path, codebook), np.arange(0, 1024, 32)
    power_db = np.round(10 * np.log10(np.abs(codebook @ paths([17], [1])) ** 2 + 0.2))
    assert control.step(power_db=power_db).comm_deg == pytest.approx(17, abs=0.3)
    assert control.step(power_db=power_db[subset], probes=subset).comm_deg == pytest.approx(
        17, abs=1
    )


def test_denoising_delivers_more_and_claims_what_it_delivers(plain):
    random, denoising, found = np.random.default_rng(0), controller(None, "ideal16", **DENOISE), []
    for h in paper_channel(200, receivers=1)[:, 0]:
        noisy, true = h + noise(random, 16), plain.step(h, **SCAN)
        for beam in (plain.step(noisy, **SCAN), denoising.step(noisy, **SCAN)):
            loss = loss_db(h, beam, true)
            found.append((loss, 10 * np.log10(beam.rx_power / true.rx_power) + loss))
    (raw_loss, raw_boast), (loss, boast) = np.median(np.reshape(found, (-1, 2, 2)), axis=0)
    assert loss < raw_loss - 0.5 and abs(boast) < 0.75 < raw_boast


def test_denoising_leaves_a_clean_channel_as_it_is(plain):
    denoising = controller(None, "ideal16", **DENOISE)
    for h in (TWO_PATHS, *paper_channel(5), *paper_channel(5, receivers=1)):
        beam = denoising.step(h, **SCAN)
        assert loss_db(h, beam, plain.step(h, **SCAN)) < 0.05 and beam.explained > 0.9


def test_an_estimate_with_h_is_answered_from_it(plain, through):
    beam = through.step(TWO_PATHS, y=np.ones(3), **SCAN)
    assert beam.weights == plain.step(TWO_PATHS, **SCAN).weights and beam.explained is None


@each_kind
def test_a_fit_that_is_cut_short_still_points_at_the_link(key, through):
    estimate = probed_estimate(0, Readings(**{key: KINDS[key](PROBES @ TWO_PATHS)}))
    beam = through.answer(through.request_for(estimate)._replace(fits=0))
    assert beam.cut_short and beam.comm_deg == pytest.approx(23.4, abs=3)


@each_kind
@pytest.mark.parametrize(
    "keys",
    [
        {"front_end__power": "per_element"},
        {"limits__keep_out": [keep_out(-25)]},
        {"front_end__power": "per_element", "limits__keep_out": [keep_out(-22)]},
        {"beam__search": "sdp"},
        {"beam__search": "phase"},
        {"front_end__mirror": True},
    ],
    ids=lambda keys: "+".join(keys),
)
def test_every_mode_gives_the_beam_that_the_channel_would(key, keys, tmp_path):
    control, h = probed(tmp_path, PROBES, front_end__profile="ula16", **keys), paths([9], [1])
    beam, true = read(control, key, PROBES @ h), control.step(h, **SCAN)
    assert beam.status == "ok" and beam.comm_deg == pytest.approx(true.comm_deg, abs=0.05)
    assert_under_ceilings(control, beam)
    assert abs(h @ sent(control, beam)) == pytest.approx(abs(h @ sent(control, true)), rel=0.02)
    assert beam.rx_power == pytest.approx(true.rx_power, rel=0.04)


def test_dead_elements_take_no_part(tmp_path):
    (tmp_path / "dead.toml").write_text('extends = "ideal16"\n[array]\ndead = [3, 9]\n')
    alive, h = ~np.isin(np.arange(16), [3, 9]), paths([-27], [1])
    control = probed(tmp_path, PROBES, front_end__profile=tmp_path / "dead.toml", **DENOISE)
    beams = control.step(y=PROBES @ (h * alive)), control.step(np.where(alive, h, 50))
    assert all(b.explained > 0.999 and b.comm_deg == pytest.approx(-27, abs=0.05) for b in beams)


def test_least_explained_alone_is_refused():
    with pytest.raises(ValueError, match=r"channel.least_explained: it needs channel.probes"):
        Controller(load_config(settings={"channel.least_explained": 0.3}))


@pytest.mark.parametrize("reported", [3, 5, 6, 8])
def test_a_stock_codebooks_best_beams_are_not_taken_for_a_sidelobe(reported, tmp_path):
    stock = np.array([paths([deg], [0.25]).conj() for deg in np.linspace(-60, 60, 64)])
    control = probed(tmp_path, stock)
    for deg in range(-55, 56):
        levels = decibels(stock @ paths([deg], [1])).round()
        best = np.argsort(-levels)[:reported]
        found = control.step(power_db=levels[best], probes=best).comm_deg
        assert abs(np.vdot(paths([found], [1]), paths([deg], [1]))) > 16 / 2**0.5


def test_a_sweep_at_one_level_is_no_link(through):
    through.step(power_db=decibels(PROBES @ paths([25], [1])))
    beam = through.step(power_db=[-90] * len(PROBES))
    assert beam.status == "no_link" and beam.comm_deg == pytest.approx(25, abs=0.1)


def test_denoising_finds_no_direction_in_one_live_element():
    control = controller(None, "ideal16", **DENOISE)
    control.step(paths([25], [1]))
    beam = control.step(np.eye(16)[3])
    assert beam.no_direction and beam.comm_deg == pytest.approx(25, abs=0.1)
