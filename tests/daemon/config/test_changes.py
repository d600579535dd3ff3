from jcasd.daemon.config.changes import as_settings, changed_keys
from jcasd.daemon.config.load import load_config
from jcasd.daemon.config.schema import Config


def test_a_configuration_survives_being_written_as_settings():
    settings = {
        "limits.directions": [{"deg": 35, "scan_gain": 0.4}],
        "limits.rx_power": 0.0,
        "limits.scan_gain": False,
        "loop.core": 0,
        "record.path": 'a "b"\\ é\t=.jcasd',
        "sockets.gnuradio.shape": [4, 16],
    }
    config = load_config(settings=settings)
    changes = changed_keys(Config(), config)
    assert sorted(changes) == sorted(settings)
    assert repr(load_config(settings=as_settings(changes))) == repr(config)
