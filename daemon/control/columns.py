"""Beams as the arrays of a replay result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...hw_profiles import FrontEnd
from ...kernels.problem.specification import FIT, RX_POWER, SCAN_GAIN, SECTOR_POWER
from ...kernels.records import STATUSES, UNMET_KEYS, Reply, unmet_keys
from ..config.schema import LimitsConfig
from .beam import Beam
from .inspector import Inspector
from .sdp import SdpOutcome

Columns = dict[str, NDArray[Any]]

_AS_REPLIED = ("no_direction", "power", "scan_phase_deg", "link_phase_deg", "kept")
_UNMET_TEXTS = np.array(["+".join(unmet_keys(bits)) for bits in range(1 << len(UNMET_KEYS))])


def beam_columns(
    keys: LimitsConfig, front_end: FrontEnd, inspector: Inspector, beams: Sequence[Beam]
) -> Columns:
    """The first axis is the beam. All of them must come from one controller."""
    spec = inspector.spec
    by_field = zip(*(beam.reply for beam in beams), strict=True)
    reply = dict(zip(Reply._fields, map(np.array, by_field), strict=True))
    links = np.column_stack([reply["comm_deg"], reply["comm_el_deg"]])
    scans = np.column_stack([reply["scan_deg"], reply["scan_el_deg"]])
    answers = b"".join(beam.answer for beam in beams)
    sent, states = inspector.weights(answers, "sent"), inspector.states(answers)
    codes = zip(front_end.fields, front_end.state_codes.T, strict=True)
    sector_power, mismatch = inspector.pattern_measures(sent, links, scans).T
    further = [(spec.scan, np.array([[d.deg, d.el_deg]])) for d in keys.directions]
    lobes = [(spec.link, links), (spec.scan, scans), *further]
    scan_share = spec.array.full_gain(*scans.T) / spec.array.elements

    def limit(measure: int, value: Any) -> NDArray[np.float64]:
        return np.full(len(beams), value if spec.floor_on(measure) else np.nan, np.float64)

    return {
        "status": np.array(STATUSES)[reply["status"]],
        "comm_deg": reply["comm_deg"],
        "scan_deg": reply["scan_deg"],
        **{f"code_{field}": by_state[states] for field, by_state in codes},
        "w_comm": spec.array.pointed(spec.link, *links.T),
        "w_scan": spec.array.pointed(spec.scan, *scans.T),
        "w_ideal": inspector.unrounded(answers),
        "w": sent,
        "rx_power": reply["rx_power"],
        "scan_gain": reply["scan_gain"],
        "sector_power": sector_power * (reply["power"] if spec.per_element else 1),
        "mismatch": mismatch,
        "peak_sidelobe_db": spec.array.peak_sidelobe_db(sent, lobes),
        "limit_rx_power": limit(RX_POWER, spec.floor_on(RX_POWER)),
        "limit_scan_gain": limit(SCAN_GAIN, spec.floor_on(SCAN_GAIN) * scan_share),
        "limit_sector_power": limit(SECTOR_POWER, reply["sector_floor"]),
        "limit_mismatch": limit(FIT, keys.mismatch),
        **_sdp_columns([beam.sdp for beam in beams if beam.sdp is not None]),
        **{name: reply[name] for name in _AS_REPLIED},
        "unmet": _UNMET_TEXTS[reply["unmet"]],
        "comm_el_deg": reply["comm_el_deg"],
        "scan_el_deg": reply["scan_el_deg"],
        **{name: reply[name] for name in ("explained", "phases_lost") if spec.rebuilding},
    }


def _sdp_columns(outcomes: Sequence[SdpOutcome]) -> Columns:
    if not outcomes:
        return {}
    return {
        "sdp_solved": np.array([each.beam is not None for each in outcomes], bool),
        "sdp_bound": np.array([each.bound for each in outcomes], np.float64),
        "sdp_bound_is_true": np.array([each.bound_is_true for each in outcomes], bool),
        "sdp_rounds": np.array([len(each.by_round) for each in outcomes], np.int64),
    }
