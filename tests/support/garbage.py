"""Seeded strategies for what a faulty sender might send."""

import msgpack
from hypothesis import settings
from hypothesis import strategies as st

from support.daemons import estimate, one_path

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=300)

VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.sampled_from([0, 1, 16, 16.0, 90, -90.0, "cint16", "complex128"])
    | st.floats()
    | st.text(max_size=8)
    | st.binary(max_size=8)
    | st.binary(min_size=128, max_size=128),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=5,
)
_KEYS = st.sampled_from(["seq", "shape", "h", "dtype", "t_ns", "comm_deg", "scan_deg", "other"])


@st.composite
def damaged(draw, frame):
    """`frame` with a few bytes changed, and perhaps cut short."""
    changed = bytearray(frame)
    for _ in range(draw(st.integers(1, 4))):
        changed[draw(st.integers(0, len(frame) - 1))] = draw(st.integers(0, 255))
    return bytes(changed[: draw(st.none() | st.integers(0, len(frame)))])


frames = st.one_of(
    st.dictionaries(_KEYS, VALUES, max_size=2).map(lambda keys: estimate(**keys)),
    damaged(estimate(1, one_path(5), dtype="complex64", scan_deg=3.0)),
    VALUES.map(msgpack.packb),
    st.binary(max_size=40),
)
