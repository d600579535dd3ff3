"""A table of responses: between its angles, at its edges, and with a chamber's faults."""

import numpy as np
import pytest

from jcasd.daemon.control.estimate import Estimate
from jcasd.hw_profiles import InputError
from peers import geometry
from support.arrays import MODULE, array_of_kind, table_profile
from support.beams import controller


@pytest.mark.parametrize("elevations", [None, np.arange(-24, 25, 1.5)])
def test_links_between_the_angles_of_a_faulty_table_are_found(elevations, tmp_path):
    module, random = geometry.Module(MODULE), np.random.default_rng(0)
    text = module.chamber_csv(np.arange(-72, 73, 1.5), elevations, noise=0.1, missing=0.1)
    control = controller(profile=table_profile(tmp_path, text))
    links = random.uniform(-1, 1, (200, 2)) * (65, 0 if elevations is None else 22)
    found = [control.step(module.response(*link)).link for link in links]
    assert np.percentile(np.linalg.norm(found - links, axis=1), 90) < 1


@pytest.mark.parametrize("kind", ["table", "table2d"])
@pytest.mark.parametrize("mirror", [False, True])
def test_a_clean_table_gives_the_path_itself(kind, mirror, tmp_path):
    profile, response = array_of_kind(kind, tmp_path)
    control = controller(profile=profile, front_end__mirror=mirror)
    for az, el in np.array([(-52.2, 10.1), (0.7, -31), (40.4, 1)]) * (1, kind == "table2d"):
        beam = control.step(response(-az if mirror else az, el))
        assert beam.link == pytest.approx((az, el), abs=0.05)


def test_a_path_from_outside_is_found_at_the_edge_and_cannot_be_asked_for(tmp_path):
    profile, response = array_of_kind("table2d", tmp_path)
    control = controller(profile=profile)
    assert control.step(response(10, 45)).comm_el_deg == 36
    with pytest.raises(
        InputError, match="scan_deg: 10° at an elevation of 45° is outside the table"
    ):
        control.step(response(0, 0), scan_deg=10, scan_el_deg=45)
    with pytest.raises(InputError, match=r"comm_deg: -67° .* is outside .* -66° to 66° in azimuth"):
        control.step(response(0, 0), comm_deg=-67)


@pytest.mark.parametrize("direction", [(500, -1e9), (-90, 90), (np.inf, np.nan)])
def test_the_kernel_clamps_what_nothing_checked(direction, tmp_path):
    profile, response = array_of_kind("table2d", tmp_path)
    control = controller(profile=profile)
    request = control.request_for(Estimate(0, (), response(0, 0).tobytes(), "complex128"))
    assert np.isfinite(control.answer(request._replace(scan=direction)).scan_gain)


@pytest.mark.parametrize(
    ("keys", "place"),
    [
        ({"beam__scan_deg": [0, 80]}, r"beam.scan_deg\[1\]: 80°"),
        ({"beam__scan_el_deg": 5}, r"beam.scan_deg\[0\]: .* elevation of 5°"),
        ({"beam__comm_deg": -76}, "beam.comm_deg: -76°"),
        ({"limits__directions": [{"deg": 77, "scan_gain": 0.2}]}, r"limits.directions\[0\]: 77°"),
        ({"beam__scan_deg": 74, "limits__sector_power": 0.5}, "edge of beam.sector_deg: 78.295°"),
        ({"beam__sidelobe_db": -20}, "beam.sidelobe_db: a table of responses has no positions"),
        ({"front_end__spacing": 0.5}, "front_end.spacing: .* has array.responses"),
        (
            {"front_end__bandwidth_ghz": 2, "front_end__carrier_ghz": 60},
            "front_end.bandwidth_ghz: .* has array.responses",
        ),
    ],
)
def test_what_a_table_cannot_serve_is_refused_by_name(keys, place, tmp_path):
    with pytest.raises(InputError, match=place):
        controller(profile=array_of_kind("table", tmp_path)[0], **keys)
