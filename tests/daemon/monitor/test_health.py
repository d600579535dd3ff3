from types import SimpleNamespace

from jcasd.daemon.monitor import health
from jcasd.daemon.monitor.alerts import Alerts
from jcasd.daemon.monitor.counters import Counters


def test_each_state_is_logged_once_when_it_begins_and_once_when_it_ends(monkeypatch, caplog):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(health, "time", clock)
    caplog.set_level("INFO", "jcasd")
    alerts, counters = Alerts(), Counters()
    watched = health.Health(alerts)

    def lines_after(seconds, beams=0, relaxed=0):
        caplog.clear()
        for _ in range(seconds):
            clock.now += 1
            counters.received += beams
            counters.published += beams
            counters.relaxed += relaxed
            watched.observe(counters, senders=1)
        return [message.partition(":")[0] for message in caplog.messages]

    assert lines_after(9) == ["no estimate has come yet"]
    assert lines_after(20, 100, relaxed=60) == ["estimates began after 10 s"]
    assert lines_after(20, 100, relaxed=100) == ["nearly every beam is relaxed"]
    assert lines_after(20, 100, relaxed=60) == []
    assert lines_after(20, 100) == ["most beams are no longer relaxed"]
    assert lines_after(9) == ["estimates have stopped"]
    assert lines_after(1, 100) == ["estimates resumed after 10 s"]
    assert not any(alerts.report().values())
