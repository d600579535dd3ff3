import msgspec
import pytest

from jcasd.daemon import Config, InputError, load_config
from jcasd.daemon.config.changes import as_settings, changed_keys


def test_the_file_then_the_preset_then_each_setting(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text('[beam]\nrho = 0.3\nsearch = "split"\n[limits]\nsector_power = 0.5\n')
    config = load_config(path, "P3", ["limits.rx_power=0.1", "limits.rx_power=0.6"])
    assert (config.beam.rho, config.beam.search, config.beam.objective) == (
        0.3,
        "phase",
        "scan_gain",
    )
    assert (config.limits.rx_power, config.limits.sector_power) == (0.6, False)


def test_p5_is_the_default():
    assert load_config(None, "P5") == Config()


def test_settings_take_toml_values_and_bare_words():
    further = "limits.directions=[{deg = 35, scan_gain = 0.4}]"
    config = load_config(settings=["beam.search=split", "beam.scan_deg=12", further])
    assert (config.beam.search, config.beam.scan_deg) == ("split", (12,))
    further = msgspec.to_builtins(config.limits.directions[0])
    assert further == {"deg": 35, "scan_gain": 0.4, "el_deg": 0}


def test_paths_in_a_file_start_from_its_folder(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text('[front_end]\nprofile = "ula16"\ncalibration = "unit-7.csv"\n')
    keys = load_config(path).front_end
    assert (keys.profile, keys.calibration) == ("ula16", str(tmp_path / "unit-7.csv"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_opens(encoding, tmp_path):
    path = tmp_path / "site.toml"
    path.write_bytes("# ±5°\r\n[beam]\r\nrho = 0.25\r\n".encode(encoding))
    assert load_config(path).beam.rho == 0.25


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[beam]\nrhoo = 1", "beam.rhoo: unknown key; did you mean rho"),
        ("[beam]\nrho = 1.5", "beam.rho: 1.5 is not allowed; expected a number ≥ 0 and ≤ 1"),
        ("[beam]\nrho = nan", "beam.rho: nan"),
        ("[beam]\nscan_deg = [0, 95]", r"beam.scan_deg\[1\]: 95"),
        ("[limits]\nscan_gain = true", "limits.scan_gain: true is not allowed"),
        ("[limits]\ndirections = [{deg = 3}]", r"directions\[0\].scan_gain: this key is required"),
        ("[beam]\nrho = = 1", "line 2"),
    ],
)
def test_a_fault_names_the_file_the_place_and_the_cause(text, message, tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=f"site.toml.*{message}"):
        load_config(path)


@pytest.mark.parametrize(
    "setting",
    [
        "beam.rho=" + "9" * 5000,
        "beam.rho=0x" + "f" * 5000,
        "beam.rho" + ".a" * 10_000 + "=1",
        "beam.rho={a" + ".a" * 10_000 + "=1}",
        "beam.rho=0.5\nbeam.search='split'",
        "beam.\x1b[2J\n" + "x" * 5000 + "=1",
        "beam.scan_deg=30\udcb0",
    ],
    ids=range(7),
)
def test_an_outlandish_setting_gets_one_short_line(setting):
    with pytest.raises(InputError, match=r"^--set beam") as caught:
        load_config(settings=[setting])
    assert str(caught.value).isprintable() and len(str(caught.value)) < 500


def test_a_huge_number_from_python_is_refused():
    with pytest.raises(InputError, match=r"beam\.rho"):
        load_config(settings={"beam.rho": 10**5000})


def test_keys_that_are_valid_only_together_can_be_set_one_by_one():
    leakage = ["limits.leakage.channel=g.npy", "limits.leakage.max_db=-40"]
    scans = ["beam.scan_el_deg=[1, 2]", "beam.scan_deg=[3, 4]"]
    config = load_config(settings=[*leakage, *scans])
    assert (config.limits.leakage.max_db, config.beam.scan_el_deg) == (-40, (1, 2))
    assert load_config(settings=as_settings(changed_keys(Config(), config))) == config
    with pytest.raises(InputError, match=r"leakage\.channel: .*max_db: this key is required"):
        load_config(settings=[leakage[0], "beam.rho=0.4"])
    with pytest.raises(InputError, match=r"--set limits\.leakage\.max_db: "):
        load_config(settings=[leakage[0], "limits.leakage.max_db=loud"])
