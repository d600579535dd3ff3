"""How one configuration differs from another, key by key."""

import json
from collections.abc import Iterator
from typing import Any

import msgspec

from .schema import Config


def changed_keys(old: Config, new: Config) -> dict[str, Any]:
    """The dotted keys whose values differ, with their values in `new`."""
    before = dict(_leaves(msgspec.to_builtins(old)))
    return {
        key: value
        for key, value in _leaves(msgspec.to_builtins(new))
        # 0 == False in Python, but a limit of 0 is not a limit turned off.
        if key not in before or value != before[key] or (value is False) != (before[key] is False)
    }


def as_settings(values: dict[str, Any]) -> list[str]:
    """Dotted keys and values as the `KEY=VALUE` strings that `--set` takes."""
    return [f"{key}={_toml(value)}" for key, value in values.items()]


def _leaves(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(as_settings(value)) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
