import numpy as np
import pytest

from jcasd.daemon.logs.simulate import paper_channel
from peers.word_search import annealed, every_word
from support.beams import SCAN_FLOOR, answers, controller, line

CHANNELS = paper_channel(400, seed=2)


def ula_beam(codes, errors=1):
    gains = 10 ** (-0.5 * np.array(codes["gain"]) / 20)
    beam = errors * gains * np.exp(2j * np.pi * np.array(codes["phase"]) / 64)
    return beam / np.linalg.norm(beam)


def profile_file(folder, bits, elements=16, array=""):
    path = folder / "array.toml"
    path.write_text(
        f"[array]\nelements = {elements}\nspacing = 0.5\n{array}\n[phase]\nbits = {bits}\n"
    )
    return str(path)


@pytest.mark.parametrize("calibrated", [False, True])
@pytest.mark.parametrize("problem", ["P1", "P5"])
def test_ula16_keeps_the_floor_and_the_power(problem, calibrated, tmp_path):
    keys, errors = {}, 1
    if calibrated:
        gain_db, phase_deg = np.random.default_rng(0).uniform(-1, 1, (2, 16)) * [[1.5], [180]]
        rows = "".join(f"{n},{gain_db[n]},{phase_deg[n]}\n" for n in range(16))
        (tmp_path / "unit.csv").write_text(f"element,gain_db,phase_deg\n{rows}")
        keys = {"front_end__calibration": tmp_path / "unit.csv"}
        errors = 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))
    kept = []
    for beam, scene, _ in answers(controller(problem, "ula16", **keys), CHANNELS):
        made = ula_beam(beam.codes, errors)
        assert beam.status == "ok"
        assert scene.measure("scan_gain", made) >= SCAN_FLOOR
        assert scene.measure("rx_power", made) == pytest.approx(beam.rx_power)
        kept.append(beam.rx_power / scene.measure("rx_power", beam.w_ideal))
    assert np.mean(kept) >= 0.98


@pytest.mark.parametrize("bits", [6, 4, 2])
def test_phase_only_words_rival_a_slow_search(bits, tmp_path):
    results = list(answers(controller(None, profile_file(tmp_path, bits)), CHANNELS))
    for beam, scene, _ in results:
        made = np.exp(2j * np.pi * np.array(beam.codes["phase"]) / 2**bits) / 4
        assert scene.measure("scan_gain", made) >= SCAN_FLOOR
    for beam, scene, _ in results[:8]:
        assert beam.rx_power >= 0.95 * annealed(scene, SCAN_FLOOR, bits)


@pytest.mark.parametrize(("elements", "bits"), [(4, 3), (6, 2), (8, 1)])
def test_a_tiny_array_rivals_trying_every_word(elements, bits, tmp_path):
    control = controller(None, profile_file(tmp_path, bits, elements))
    shares = []
    for beam, scene, limits in answers(control, paper_channel(40, array=line(elements))):
        best = every_word(scene, limits["scan_gain"], bits)
        assert beam.status == ("relaxed" if np.isnan(best) else "ok")
        shares.append(beam.rx_power / best)
    assert np.nanmean(shares) >= 0.99


@pytest.mark.parametrize("profile", ["ula16", "twoshifter16", "eder", "adar1000"])
@pytest.mark.parametrize(
    ("problem", "keys"),
    [
        ("P2", {}),
        ("P3", {"beam__search": "split"}),
        ("P5", {"limits__mismatch": 0.04}),
        (
            "P5",
            {"limits__sector_power": 0.9, "limits__directions": [{"deg": 35, "scan_gain": 0.4}]},
        ),
        ("P6", {}),
        ("P7", {"limits__mismatch": 0.11}),
        ("P8", {}),
    ],
)
def test_words_keep_whatever_limits_the_unrounded_beam_met(profile, problem, keys):
    for beam, scene, limits in answers(controller(problem, profile, **keys), CHANNELS[:48]):
        meets = scene.worst_share(limits, beam.w) >= 1
        assert (beam.status == "ok") == meets
        assert meets or scene.worst_share(limits, beam.w_ideal) < 1


def test_a_floor_that_no_words_meet_is_relaxed(tmp_path):
    control = controller(None, profile_file(tmp_path, 1), limits__scan_gain=1.3)
    for beam, scene, limits in answers(control, CHANNELS[:8]):
        assert scene.worst_share(limits, beam.w_ideal) >= 1 > scene.worst_share(limits, beam.w)
        assert beam.status == "relaxed"


@pytest.mark.parametrize("problem", ["M1", "M2"])
def test_the_baselines_take_the_nearest_states(problem):
    states = np.outer(10 ** (-np.arange(64) / 40), np.exp(2j * np.pi * np.arange(64) / 64)).ravel()
    for beam, *_ in answers(controller(problem, "ula16"), CHANNELS[:16]):
        wanted = beam.w_ideal / np.abs(beam.w_ideal).max()
        chosen = states[64 * np.array(beam.codes["gain"]) + beam.codes["phase"]]
        nearest = np.abs(wanted[:, None] - states).min(axis=1)
        np.testing.assert_allclose(np.abs(wanted - chosen), nearest, atol=1e-9)


def test_without_limits_phase_only_words_keep_both_lobes():
    beam = controller("unconstrained", "phase16").step(CHANNELS[0])
    assert beam.scan_gain > 4
    assert beam.rx_power > 0.3


def test_the_beam_is_optimised_around_dead_elements(tmp_path):
    path = tmp_path / "array.toml"
    path.write_text('extends = "ula16"\n[array]\ndead = [0, 7]\n')
    alive = ~np.isin(np.arange(16), [0, 7])
    whole, ours, theirs = controller(None, "ula16"), [], []
    for (beam, scene, _), h in zip(
        answers(controller(None, str(path)), CHANNELS[:32]), CHANNELS, strict=False
    ):
        assert not beam.w_ideal[~alive].any()
        assert beam.codes["gain"][7] == 63
        ours.append(scene.measure("scan_gain", ula_beam(beam.codes, alive)))
        theirs.append(scene.measure("scan_gain", ula_beam(whole.step(h).codes, alive)))
    assert min(ours) >= SCAN_FLOOR > min(theirs)


@pytest.mark.parametrize(("profile", "count", "steps"), [("ula64", 16, -1), ("ula32", 8, 4)])
def test_many_floors_need_little_mending_on_a_large_array_or_in_haste(profile, count, steps):
    angles = np.r_[np.linspace(-70, -30, count // 2), np.linspace(30, 70, count // 2)]
    floors = [{"deg": float(deg), "scan_gain": 0.25} for deg in angles]
    control = controller(None, profile, limits__directions=floors)
    channels = paper_channel(32, array=control.front_end.array)
    beams = [control.step_samples(h.tobytes(), "complex64", steps=steps) for h in channels]
    assert {beam.status for beam in beams} == {"ok"}
    assert np.mean([beam.reply.repairs for beam in beams]) < 3
    powers = [
        np.linalg.norm(h @ np.c_[b.w, b.w_ideal], axis=0)
        for h, b in zip(channels, beams, strict=True)
    ]
    assert np.mean(powers, axis=0)[0] > 0.99 * np.mean(powers, axis=0)[1]
