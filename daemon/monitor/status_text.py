"""A daemon's status as one screen of text."""

import math
from datetime import timedelta
from typing import Any

from ..config.schema import KeepOut
from ..host.log import printable

Status = dict[str, Any]

_PEERS_SHOWN = 3
_COUNTERS_IF_ANY = ("kept", "link_lost", "over_ceiling")
# Each counter, and the one that it is a share of.
_COUNTERS = {
    "received": None,
    **dict.fromkeys(("published", "skipped", "rejected"), "received"),
    **dict.fromkeys(("relaxed", "no_link", "no_direction", "late", "cut_short"), "published"),
    **dict.fromkeys(_COUNTERS_IF_ANY, "published"),
}


def status_lines(status: Status) -> list[str]:
    config, array = status["config"], status["front_end"]
    rows = {
        "Daemon": f"jcasd {status['version']}, pid {status['pid']}, "
        f"up {timedelta(seconds=round(status['uptime_s']))}, {status['retunes']} retunes"
        + (", busy with another" if status.get("retuning") else ""),
        "Front end": f"{array['name']}, {array['elements']} elements {_layout(array)}",
        "Problem": "{objective} by the {search} search, rho {rho:g}".format(**config["beam"]),
        "Limits": _limits(config["limits"]),
        **{
            name.replace("_", " ").capitalize(): _counter(status, name, of)
            for name, of in _COUNTERS.items()
            # A daemon not yet restarted after an upgrade lacks the newer counters.
            if name in status and (status[name] or name not in _COUNTERS_IF_ANY)
        },
        "Latency": _latency(status["latency_us"]),
        "Deadline": f"{config['loop']['deadline_us']:g} µs from arrival to publication",
        **_table(status.get("table")),
        **_link(status["link"]),
        **_air(status["link"], config),
        **_connections(status.get("connections", {})),
        **_output(status.get("output")),
        **_mailbox(status.get("shared_memory")),
        "Refiner": _refiner(status["refiner"]),
        "Recorder": _recorder(status["recorder"]),
    }
    if status["last_rejection"]:
        rows["Last reject"] = status["last_rejection"]
    warnings = [
        ("Warning", text) for texts in status.get("warnings", {}).values() for text in texts
    ]
    return [f"{name:<13}{printable(text)}" for name, text in (*rows.items(), *warnings)]


def decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else -math.inf


def _layout(array: Status) -> str:
    if array["spacing"] is None:
        return "from a table of responses"
    if "positions" in array:
        return f"at least {array['spacing']:.3g} wavelengths apart"
    lattice = f"in {array['columns']} × {array['rows']} " if "columns" in array else ""
    return f"{lattice}at {array['spacing']:.3g} wavelengths"


def _direction(link: Status, name: str) -> str:
    el_deg = link.get(f"{name}_el_deg")  # an older daemon does not say
    return f"{link[f'{name}_deg']:+6.2f}°" + (f" at elevation {el_deg:+.2f}°" if el_deg else "")


def _limits(limits: Status) -> str:
    measures = ("scan_gain", "sector_power", "rx_power", "mismatch")
    parts = [f"{name} {limits[name]}" for name in measures if limits[name] is not False]
    if limits["directions"]:
        parts.append(f"{len(limits['directions'])} further directions")
    parts += [str(KeepOut(**each)) for each in limits.get("keep_out", ())]
    if leakage := limits.get("leakage"):
        parts.append(f"leakage {leakage['max_db']:g} dB")
    return ", ".join(parts) or "none"


def _counter(status: Status, name: str, of: str | None) -> str:
    text = f"{status[name]:>14,} {status['rates_hz'][name]:>10,.1f} /s"
    return f"{text} {status[name] / status[of]:>9.2%} of {of}" if of and status[of] else text


def _latency(latency: Status) -> str:
    if not latency["beams"]:
        return "no beam yet"
    figures = "p50 {p50:.0f} µs, p99 {p99:.0f} µs, p99.9 {p999:.0f} µs, max {max:.0f} µs"
    return f"{figures.format(**latency)} (last {latency['beams']:,})"


def _table(table: Status | None) -> dict[str, str]:
    if table is None:
        return {}
    text = "{entries} entries: {relaxed} relaxed, {cut_short} cut short, {kept} kept"
    return {"Last table": f"{text.format(**table)}; its weakest follows"}


def _link(link: Status | None) -> dict[str, str]:
    if link is None:
        return {"Link": "no estimate yet"}
    unmet = f" ({', '.join(link['unmet'])} unmet)" if link.get("unmet") else ""
    return {
        "Last beam": f"seq {link['seq']}, {link['status']}{unmet}, {link['age_s']:.1f} s ago",
        "Link": f"{_direction(link, 'comm')}, rx_power {link['rx_power']:.3f} "
        f"({decibels(link['rx_power']):.1f} dB against the steered beam)",
        "Scan": f"{_direction(link, 'scan')}, scan_gain {link['scan_gain']:.2f} "
        f"({decibels(link['scan_gain']):.1f} dB over one element)",
        **_readings(link.get("explained")),
    }


def _air(link: Status | None, config: Status) -> dict[str, str]:
    if link is None or "power" not in link:
        return {}
    held = config["beam"]["hold_phase"]
    phases = (
        f"{name} {link[f'{name}_phase_deg']:+.1f}°" + " (held)" * (name == held)
        for name in ("scan", "link")
    )
    return {
        "Power": f"{link['power']:.3f} of full ({config['front_end']['power']}); "
        f"phase: {', '.join(phases)}"
    }


def _readings(explained: float | None) -> dict[str, str]:
    return {} if explained is None else {"Readings": f"explained {explained:.2f}, beyond chance"}


def _connections(sockets: Status) -> dict[str, str]:
    def peers(name: str, noun: str) -> str:
        count, names = sockets[name]["open"], ", ".join(sockets[name]["peers"][:_PEERS_SHOWN])
        return f"{count} {noun}{'' if count == 1 else 's'}" + (f" ({names})" if names else "")

    if not sockets:
        return {}
    rows = {"Connected": f"{peers('estimates', 'sender')}, {peers('beams', 'subscriber')}"}
    if faults := [each["last_fault"] for each in sockets.values() if each["last_fault"]]:
        last = min(faults, key=lambda fault: fault["age_s"])
        rows["Last drop"] = f"{timedelta(seconds=round(last['age_s']))} ago, {last['text']}"
    return rows


def _output(output: Status | None) -> dict[str, str]:
    if output is None:
        return {}
    state = "" if output["connected"] else ", not connected"
    half = "" if output["half"] is None else f", table in half {output['half']}"
    counts = "{written:,} written, {passed_over:,} passed over, {errors:,} errors"
    over = f", {output['over_ceiling']:,} over a ceiling" if output["over_ceiling"] else ""
    return {
        "Output": f"{output['driver']}, {output['device']}{state}{half}",
        "Driver": counts.format(**output) + over,
        "To latch": _latency(output["latch_us"]),
    }


def _mailbox(mailbox: Status | None) -> dict[str, str]:
    if mailbox is None:
        return {}
    text = "{path}: {radios} radio{s}, {received:,} estimates"
    text += ", made again {remade} times" if mailbox["remade"] else ""
    return {"Mailbox": text.format(**mailbox, s="" if mailbox["radios"] == 1 else "s")}


def _refiner(refiner: Status) -> str:
    if not refiner["enabled"]:
        return "off"
    text = "{solved} solved, {adopted} adopted, {unsolved} unsolved, {errors} errors".format(
        **refiner
    )
    if refiner["gap"] is None:
        return text
    kind = "a true bound" if refiner["gap_is_bound"] else "not a bound"
    return f"{text}; gap {refiner['gap']:.2%} ({kind})"


def _recorder(recorder: Status) -> str:
    if not recorder["enabled"]:
        return "off"
    return (
        f"{recorder['recorded']:,} packets, {recorder['lost']:,} lost, "
        f"{recorder['bytes'] / 1e6:,.1f} MB, now in {recorder['file']}"
    )
