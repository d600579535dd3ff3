"""The manual's tables of keys hold all that the code has, and nothing else."""

import inspect
import re
import tomllib
from types import SimpleNamespace

import msgpack
import msgspec
import numpy as np
import pytest

from jcasd import daemon, hw_profiles
from jcasd.daemon import Config, Controller, Radio, load_config
from jcasd.daemon.config.presets import PRESETS
from jcasd.daemon.control.estimate import Estimate
from jcasd.daemon.control.readings import ProbedEstimate
from jcasd.daemon.logs.formats.detect import FORMATS
from jcasd.daemon.monitor.alerts import Alerts
from jcasd.daemon.outputs.driver import Driver
from jcasd.daemon.recording.format import (
    BLOCK_HEADER,
    FILE_HEADER,
    PacketRecord,
    encode_head,
    encode_setup,
)
from jcasd.daemon.wire.messages import BeamMessage, TableMessage
from jcasd.hw_profiles import load_front_end
from jcasd.hw_profiles.schema import Profile
from support.daemons import STEADY, estimate, exchange, one_path, run_jcasd, running
from support.manual import PATHS, ROOT, plain, spans, tables, tree

# Where each table is, and what its keys start with.
CONFIG_TABLES = {
    "configuration.md#front_end": "front_end.",
    "configuration.md#channel": "channel.",
    "configuration.md#beam": "beam.",
    "configuration.md#limits": "limits.",
    "configuration.md#sdp-and-refiner": "",
    "service.md#loop": "loop.",
    "radios.md#sockets": "sockets.",
    "drivers.md#output": "output.",
    "recording.md#record": "record.",
}
PROFILE_TABLES = {
    "profile-keys.md#the-array": "array.",
    "profile-keys.md#what-the-codes-do": "",
    "profile-keys.md#the-register-map": "registers.",
    "profile-keys.md#the-beam-memory": "registers.memory.",
    "profile-keys.md#iio-devices": "registers.iio.",
    "profile-keys.md#notes-for-people": "about.",
}


def rows(place, prefix=""):
    """The first table there: for each key in a first cell, the other cells."""
    return {prefix + key: rest for first, *rest in tables(place)[0] for key in spans(first)}


def all_rows(places):
    return {key: row for place in places.items() for key, row in rows(*place).items()}


def schema(struct, whole=(), prefix=""):
    """Dotted keys and their defaults. Those in `whole` have one row for all their parts."""
    keys = {}
    for field in msgspec.inspect.type_info(struct).fields:
        name, kinds = prefix + field.name, getattr(field.type, "types", [field.type])
        inner = [kind.cls for kind in kinds if isinstance(kind, msgspec.inspect.StructType)]
        if inner and name not in whole:
            keys |= schema(inner[0], whole, f"{name}.")
        else:
            keys[name] = field.default
    return keys


def says(cell, default):
    """Whether a cell gives that default. Words, or nothing, stand for a key that is not set."""
    try:
        stated = tomllib.loads(f"value = {plain(cell)}")["value"]
    except tomllib.TOMLDecodeError:
        return default in (None, msgspec.NODEFAULT, (), "")
    value = list(default) if isinstance(default, tuple) else default
    return stated == value and isinstance(stated, bool) == isinstance(value, bool)


def test_the_configuration_and_its_defaults():
    documented, keys = all_rows(CONFIG_TABLES), schema(Config, ["limits.leakage"])
    assert documented.keys() == keys.keys()
    assert [key for key in keys if not says(documented[key][0], keys[key])] == []


def test_a_profile_and_its_defaults():
    documented, keys = all_rows(PROFILE_TABLES), schema(Profile, ["registers.memory.burst"])
    documented["registers.lookup"] = documented.pop("registers.lookup.NAME")
    assert documented.keys() == keys.keys() - {"extends"}  # which has a section of its own
    with_defaults = {key: row[0] for key, row in documented.items() if len(row) == 2}
    assert [key for key, cell in with_defaults.items() if not says(cell, keys[key])] == []


def test_keys_in_the_prose_exist():
    keys = schema(Config) | schema(Profile)
    sections = "|".join({key.partition(".")[0] for key in keys})
    for page in PATHS:
        for span in spans(tree(page)):
            for key in re.findall(rf"(?:^| )((?:{sections})\.[\w.]+)", span):
                known = any(f"{each}.".startswith(f"{key}.") for each in keys)
                assert known or key.endswith((".py", ".toml", ".csv")), (page, key)


def test_the_presets():
    documented = {}
    for names, objectives, searches, limits in tables("configuration.md#presets")[0]:
        for n, name in enumerate(spans(names)):
            objective, search = ((spans(cell) * 2)[n] for cell in (objectives, searches))
            documented[name] = objective, search, tomllib.loads("\n".join(spans(limits)))
    assert documented == PRESETS


def test_the_built_in_profiles():
    documented = rows("front-ends.md#built-ins")
    assert documented.keys() == {path.stem for path in ROOT.glob("hw_profiles/builtin/*.toml")}


@pytest.mark.parametrize(
    ("message", "places"),
    [
        (Estimate, ["messages.md#an-estimate"]),
        (ProbedEstimate, ["messages.md#an-estimate", "messages.md#readings"]),
        (BeamMessage, ["messages.md#a-beam"]),
        (TableMessage, ["tables.md#the-message"]),
    ],
)
def test_the_messages(message, places):
    assert {key for place in places for key in rows(place)} == set(message.__struct_fields__)


def test_the_status():
    with running(*STEADY, "beam.table=true", transport="shared_memory") as served:
        with served.radio() as radio:
            exchange(radio, estimate())
        status = served.status_once(lambda status: status["link"])
    documented = rows("status.md#json")
    assert documented.keys() == status.keys()
    for key in ("latency_us", "link", "table", "shared_memory", "refiner", "recorder", "front_end"):
        assert status[key].keys() <= set(spans(documented[key][0])), key
    assert status["connections"]["beams"].keys() <= set(spans(documented["connections"][0]))
    assert status["connections"]["beams"]["ended"].keys() == rows("status.md#connections").keys()
    assert status["warnings"].keys() <= rows("status.md#warnings").keys()


def test_every_documented_warning_is_raised_somewhere():
    source = "".join(path.read_text() for path in ROOT.glob("daemon/**/*.py"))
    assert [name for name in rows("status.md#warnings") if f'"{name}"' not in source] == []


def test_the_status_of_a_driver():
    writer = SimpleNamespace(connected=True, frames_sent=0, half=None)
    report = Driver(writer, Config().output, Alerts()).report()
    assert rows("drivers.md#what-a-driver-does").keys() == report.keys()


def test_the_formats_of_a_log():
    assert rows("logs.md#formats").keys() == FORMATS.keys()


def test_the_functions_and_errors_of_the_header():
    header = (ROOT / "daemon/wire/mailbox/jcasd.h").read_text()
    functions, errors = (
        {span.partition("(")[0] for first, _ in table for span in spans(first)}
        for table in tables("shared-memory.md#from-c")
    )
    assert functions == set(re.findall(r"(?m)^static [^(]*\b(jcasd_[a-z]\w*)\(", header))
    assert errors == set(re.findall(r"-(E[A-Z]+)", header))


def test_the_columns_of_a_replay(tmp_path):
    np.save(tmp_path / "log.npy", one_path(10)[None, None])
    flags = ["--set=channel.denoise=true", "--set=beam.search=sdp", "--set=sdp.rounds=1"]
    run_jcasd("replay", tmp_path / "log.npy", "--out", tmp_path / "out.npz", *flags)
    with np.load(tmp_path / "out.npz") as result:
        assert rows("replay.md#output-files").keys() == set(result)


def test_the_keys_of_a_recording():
    _, setup, first_setup, front_end, packet = (
        {key for first, *_ in table for key in spans(first)}
        for table in tables("recording.md#format-version-1")
    )
    assert packet == set(PacketRecord.__struct_fields__)
    head = encode_head(encode_setup(Config(), load_front_end("upa2x2")), None, 0, 0)
    written = msgpack.unpackb(head[FILE_HEADER.size + BLOCK_HEADER.size :])
    assert setup | first_setup == written.keys()
    assert front_end == written["front_end"].keys() | {"band", "positions", "table"}


def parameters(function):
    """As the manual writes them: with no types, and no private ones."""
    signature = inspect.signature(function)
    shown = [
        each.replace(annotation=each.empty)
        for name, each in signature.parameters.items()
        if name != "self" and not name.startswith("_")
    ]
    return str(inspect.Signature(shown))


@pytest.mark.parametrize("package", [daemon, hw_profiles])
def test_the_public_names(package):
    documented = rows(f"python.md#{package.__name__.replace('.', '')}")
    assert {re.match(r"\w+", each)[0] for each in documented} == set(package.__all__)
    for each in documented:
        path, bracket, rest = each.partition("(")
        target = package
        for name in path.split("."):
            target = getattr(target, name)
        assert not bracket or bracket + rest == parameters(target)


def test_what_the_public_objects_have():
    assert f"ask{parameters(Radio.ask)}" in spans(tree("python.md"))
    beam = Controller(load_config()).step(one_path(10))
    attributes = {key for first, _ in tables("python.md#a-beam")[0] for key in spans(first)}
    assert attributes <= set(dir(beam))
    only_on_the_wire = {"seq", "t_ns", "solve_us", "late", "latch_us"}
    assert set(BeamMessage.__struct_fields__) - attributes == only_on_the_wire
