"""Where a packet's link and scan point: as configured, or as its estimate says."""

from ...hw_profiles.reading.errors import InputError
from ...kernels.arrays.model import NotServedError
from ...kernels.directions import Direction
from ...kernels.problem.specification import SECTOR_POWER, Specification
from ...kernels.records import FIND_LINK
from ..config.angles import checked_angle
from ..config.schema import Config


class Directions:
    """Refuses, by name, any direction in which the array's response is not known."""

    def __init__(self, config: Config, spec: Specification) -> None:
        beam, self._array = config.beam, spec.array
        self._half_sector_deg = beam.sector_deg / 2 if spec.uses(SECTOR_POWER) else 0.0
        elevations = beam.scan_el_deg
        self._scan_el_deg = 0.0 if isinstance(elevations, tuple) else elevations
        if not isinstance(elevations, tuple):
            elevations = (elevations,) * len(beam.scan_deg)
        if len(elevations) != len(beam.scan_deg):
            raise InputError(
                f"beam.scan_el_deg: {len(elevations)} entries for the {len(beam.scan_deg)} of "
                "beam.scan_deg; give one number, or a list as long"
            )
        self.scans: list[Direction] = list(zip(beam.scan_deg, elevations, strict=True))
        self.link = FIND_LINK if beam.comm_deg == "track" else (beam.comm_deg, beam.comm_el_deg)
        if self.link is FIND_LINK and beam.comm_el_deg:
            raise InputError('beam.comm_el_deg: it goes with a fixed comm_deg; "track" finds both')

        if self.link is not FIND_LINK:
            self._check("beam.comm_deg", self.link)
        for index, scan in enumerate(self.scans):
            self._check_scan(f"beam.scan_deg[{index}]", scan)
        for index, each in enumerate(config.limits.directions):
            self._check(f"limits.directions[{index}]", (each.deg, each.el_deg))

    def own_link(self, az_deg: float | None, el_deg: float | None) -> Direction:
        """For an estimate that gives either angle. The other is the configured one."""
        if az_deg is None and self.link is FIND_LINK:
            raise InputError('comm_el_deg: it needs a comm_deg, since "track" finds both angles')
        link = (
            self.link[0] if az_deg is None else checked_angle("comm_deg", az_deg),
            self.link[1] if el_deg is None else checked_angle("comm_el_deg", el_deg),
        )
        self._check("comm_deg", link)
        return link

    def own_scan(self, due: Direction, az_deg: float | None, el_deg: float | None) -> Direction:
        """Likewise, in place of the direction that is `due`. A list of elevations counts as 0."""
        scan = (
            due[0] if az_deg is None else checked_angle("scan_deg", az_deg),
            self._scan_el_deg if el_deg is None else checked_angle("scan_el_deg", el_deg),
        )
        self._check_scan("scan_deg", scan)
        return scan

    def _check_scan(self, name: str, scan: Direction) -> None:
        self._check(name, scan)
        if self._half_sector_deg:
            for side in (-self._half_sector_deg, self._half_sector_deg):
                self._check(f"{name}, at the edge of beam.sector_deg", (scan[0] + side, scan[1]))

    def _check(self, name: str, direction: Direction) -> None:
        try:
            self._array.check_direction(*direction)
        except NotServedError as error:
            raise InputError(f"{name}: {error}") from None
