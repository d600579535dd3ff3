"""Reads the loop's counters from outside, for rates and for states that need a warning."""

import time
from collections import deque
from copy import copy

from ..control.readings import PHASES_LOST, PHASES_LOST_SHARE, phases_are_lost
from .alerts import Alerts
from .counters import Counters

_WINDOW_S = 5
_SILENCE_S = 5
# A counter of beams that is a warning when nearly every beam adds to it: what that means.
_NEARLY_EVERY_BEAM = {
    "relaxed": "is relaxed: a limit is out of reach on this channel",
    "no_link": "is no_link: the estimates hold no energy, or miss channel.least_explained",
    "no_direction": "keeps the last link direction: the estimates show none, as with one element",
    "late": "is late: loop.deadline_us is out of reach",
}
# A counter that is a warning as soon as any beam adds to it: the warning, and its end.
_ANY_BEAM = {
    "link_lost": (
        "the link is lost: it lies in a range of limits.keep_out, or no words that serve it were "
        "found under the ceilings, which never give way",
        "the link is no longer lost to a ceiling",
    ),
    "over_ceiling": (
        "beams pass a ceiling: no words were found under it; jcasd check says what the codes hold",
        "beams are under their ceilings again",
    ),
}
_LEAST_BEAMS = 50
_WARN_SHARE, _CLEAR_SHARE = 0.9, 0.5  # apart, so that a share near one does not flood the log


class Health:
    def __init__(self, alerts: Alerts) -> None:
        self._alerts = alerts
        self._heard_at, self._received = time.monotonic(), 0
        self._history = deque([(self._heard_at, Counters())], maxlen=_WINDOW_S + 1)

    def observe(self, counters: Counters, senders: int) -> None:
        """Call it several times a second."""
        now = time.monotonic()
        self._watch_estimates(counters, senders, now)
        self._watch_senders(senders)
        self._watch_beams(counters)
        self._watch_phases(counters)
        if now - self._history[-1][0] >= 1:
            self._history.append((now, copy(counters)))

    def rates_hz(self, counters: Counters) -> dict[str, float]:
        seconds = time.monotonic() - self._history[0][0]
        return {name: self._recent(counters, name) / seconds for name in Counters.__struct_fields__}

    def _recent(self, counters: Counters, counter: str) -> int:
        return int(getattr(counters, counter) - getattr(self._history[0][1], counter))

    def _watch_estimates(self, counters: Counters, senders: int, now: float) -> None:
        silent_s = now - self._heard_at
        if counters.received != self._received or silent_s < _SILENCE_S:
            verb = "resumed" if self._received else "began"
            self._alerts.update("no_estimates", [], f"estimates {verb} after {silent_s:.0f} s")
            if counters.received != self._received:
                self._heard_at, self._received = now, counters.received
            return
        what = "estimates have stopped" if counters.received else "no estimate has come yet"
        who = "a sender is connected, but silent" if senders else "no sender is connected"
        self._alerts.update("no_estimates", [f"{what}: {who}"])

    def _watch_senders(self, senders: int) -> None:
        text = f"{senders} senders are connected at once, and the beam follows whichever sent last"
        ended = "there is no longer more than one sender"
        self._alerts.update("several_senders", [text] if senders > 1 else [], ended)

    def _watch_phases(self, counters: Counters) -> None:
        beams, lost = self._recent(counters, "published"), self._recent(counters, "phases_lost")
        holds = self._alerts.stands("phases_lost")
        if beams:
            holds = lost >= PHASES_LOST_SHARE * beams / 2 if holds else phases_are_lost(lost, beams)
        self._alerts.update("phases_lost", [PHASES_LOST] * holds, "the readings' phases hold again")

    def _watch_beams(self, counters: Counters) -> None:
        beams = self._recent(counters, "published")
        for counter, (text, ended) in _ANY_BEAM.items():
            if beams:
                self._alerts.update(counter, [text] * bool(self._recent(counters, counter)), ended)
        for counter, meaning in _NEARLY_EVERY_BEAM.items():
            holds, count = self._alerts.stands(counter), self._recent(counters, counter)
            if holds and beams:
                holds = count >= _CLEAR_SHARE * beams
            elif beams >= _LEAST_BEAMS:
                holds = count >= _WARN_SHARE * beams
            texts = [f"nearly every beam {meaning}"] if holds else []
            self._alerts.update(counter, texts, f"most beams are no longer {counter}")
