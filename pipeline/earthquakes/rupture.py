"""A fault's ruptured surface, and the distances to it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline import limits
from pipeline.arguments import one_number
from pipeline.earthquakes.earthquake import Earthquake
from pipeline.earthquakes.gc2 import local_strikes_deg, rx_and_ry0_km
from pipeline.earthquakes.geometry import flattened, moved, to_triangles_km
from pipeline.errors import InputError
from pipeline.units import FloatArray

DISTANCES = ("rjb_km", "rrup_km", "rx_km", "ry0_km", "ztor_km")
_DEPTH_RANGE_KM = (-10.0, 800.0)
_LONGEST_KM = 2500.0
_SHORTEST_KM = 0.001
_FAR_AWAY_KM = np.array([[1e6, 1e6]])  # a site to which all segments are equally near
_PAIRS_AT_ONCE = 100_000  # of a site and a triangle
_VERTICAL_KM = 0.01  # a bottom edge that lies less far to the side is under the top one


def _checked_ring(ring: ArrayLike) -> FloatArray:
    try:
        vertices = np.array(ring, dtype=float)
    except (TypeError, ValueError, OverflowError):
        vertices = np.empty(0)
    if vertices.ndim != 2 or vertices.shape[1] != 3 or not np.isfinite(vertices).all():
        raise InputError("each vertex of a rupture is a longitude, a latitude and a depth in km")
    is_closed = np.allclose(vertices[0], vertices[-1], rtol=0, atol=1e-4)
    if len(vertices) < 5 or len(vertices) % 2 == 0 or not is_closed:
        raise InputError(
            "a strand must be its top edge, its bottom edge backwards, and its first vertex again"
        )
    longitudes, latitudes, depths_km = vertices.T
    if np.abs(latitudes).max() > 90 or np.abs(longitudes).max() > 360:
        raise InputError("a vertex is not on the Earth; each is longitude, latitude and depth")
    if depths_km.min() < _DEPTH_RANGE_KM[0] or depths_km.max() > _DEPTH_RANGE_KM[1]:
        raise InputError(f"depths of {depths_km.min():g} to {depths_km.max():g} km cannot be")
    return vertices


def _edges_of(ring: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The top and the bottom edge, running so that the fault dips to their right."""
    top, bottom = np.split(ring[:-1], 2)
    bottom = bottom[::-1]
    if (top[:, 2] > bottom[:, 2]).all():
        top, bottom = bottom, top
    if (top[:, 2] > bottom[:, 2]).any() or (top[:, 2] == bottom[:, 2]).all():
        raise InputError("a strand's bottom edge must lie deeper than its top edge")
    top_km, bottom_km = flattened(np.array([top, bottom]), top[0, :2])
    steps_km = np.diff(top_km[:, :2], axis=0)
    length_km = np.linalg.norm(steps_km, axis=1).sum()
    if np.linalg.norm(top_km[-1, :2]) < _SHORTEST_KM:
        raise InputError("a strand's top edge has no length")
    down_dip_km = (bottom_km - top_km)[:-1]
    rightward = steps_km[:, 1] * down_dip_km[:, 0] - steps_km[:, 0] * down_dip_km[:, 1]
    if rightward.sum() / length_km < -_VERTICAL_KM:
        return top[::-1], bottom[::-1]
    return top, bottom


def _sites(latitudes: ArrayLike, longitudes: ArrayLike) -> tuple[FloatArray, NDArray[np.intp]]:
    """Rows of longitude and latitude, and the numbers of those that are on the Earth."""
    try:
        sites = np.column_stack(np.broadcast_arrays(longitudes, latitudes)).astype(float)
    except (TypeError, ValueError):
        raise InputError("latitudes and longitudes are numbers, as many of each") from None
    return sites, np.flatnonzero((np.abs(sites) <= [360, 90]).all(axis=1))


@dataclass(frozen=True, eq=False)
class Rupture:
    """A ruptured fault. Get one from `read_rupture` or `Rupture.from_plane`.

    `rings` holds a strand each: rows of longitude, latitude and depth in km, along the top edge,
    back along the bottom edge, and to the first vertex again. `earthquake` is what the rupture's
    file says of its earthquake, if anything.

    >>> plane = Rupture.from_plane(
    ...     0, 0, top_km=2, strike_deg=0, dip_deg=90, length_km=40, width_km=10
    ... )
    >>> plane.distances(0.1, 0.1)["rjb_km"].round(1).tolist()
    [11.1]
    """

    rings: Sequence[FloatArray] = field(repr=False)
    earthquake: Earthquake | None = None

    def __post_init__(self) -> None:
        if not np.iterable(self.rings) or not len(self.rings):
            raise InputError("a rupture needs at least one strand")
        rings = tuple(map(_checked_ring, self.rings))
        limits.check_count(sum(map(len, rings)), limits.RUPTURE_VERTICES, "vertices")
        object.__setattr__(self, "rings", rings)
        reach_km = np.linalg.norm(flattened(self._triangles, self._middle), axis=-1).max()
        if reach_km > _LONGEST_KM:
            raise InputError(f"its vertices lie {reach_km:.0f} km apart, which no rupture does")

    @classmethod
    def from_plane(
        cls,
        latitude: float,
        longitude: float,
        *,
        top_km: float,
        strike_deg: float,
        dip_deg: float,
        length_km: float,
        width_km: float,
    ) -> "Rupture":
        """A rectangle whose top edge begins at `latitude` and `longitude`, at the depth `top_km`.

        That edge runs for `length_km` towards `strike_deg`. The fault dips to its right by
        `dip_deg`, for `width_km` down the dip.
        """
        given = {"longitude": longitude, "latitude": latitude, "top_km": top_km}
        start = np.array([one_number(name, number) for name, number in given.items()], float)
        dip = np.radians(one_number("dip_deg", dip_deg))
        sizes_km = (one_number("length_km", length_km), one_number("width_km", width_km))
        if not (0 < dip_deg <= 90 and all(0 < size_km < _LONGEST_KM for size_km in sizes_km)):
            raise InputError(
                "a plane needs a dip above 0 and up to 90°, a length and a width in km"
            )
        top = [start, moved(start, one_number("strike_deg", strike_deg), length_km)]
        bottom = [moved(corner, strike_deg + 90, width_km * np.cos(dip)) for corner in top]
        deeper_km = np.array([0, 0, width_km * np.sin(dip)])
        return cls([np.array([*top, bottom[1] + deeper_km, bottom[0] + deeper_km, start])])

    @cached_property
    def _edges(self) -> list[tuple[FloatArray, FloatArray]]:
        return [_edges_of(ring) for ring in self.rings]

    @property
    def _middle(self) -> FloatArray:
        top, _ = self._edges[0]
        return top[len(top) // 2, :2]

    @cached_property
    def _triangles(self) -> FloatArray:
        """(triangle, corner, 3). A quadrilateral need not be flat, so each makes two."""
        triangles = []
        for top, bottom in self._edges:
            triangles.append(np.stack([top[:-1], top[1:], bottom[1:]], axis=1))
            triangles.append(np.stack([top[:-1], bottom[1:], bottom[:-1]], axis=1))
        return np.concatenate(triangles)

    @cached_property
    def area_km2(self) -> float:
        """Of all the strands together."""
        first, second, third = np.moveaxis(flattened(self._triangles, self._middle), 1, 0)
        return float(np.linalg.norm(np.cross(second - first, third - first), axis=1).sum() / 2)

    def distances(self, latitudes: ArrayLike, longitudes: ArrayLike) -> dict[str, FloatArray]:
        """`rjb_km`, `rrup_km`, `rx_km`, `ry0_km` and `ztor_km` at sites on the surface.

        `latitudes` and `longitudes` are in degrees. Rx is positive over the hanging wall. A site
        whose position is unknown or impossible gets NaN.
        """
        sites, known = _sites(latitudes, longitudes)
        columns = dict(zip(DISTANCES, np.full((len(DISTANCES), len(sites)), np.nan), strict=True))
        for rows in np.array_split(known, 1 + len(known) * len(self._triangles) // _PAIRS_AT_ONCE):
            corners_km = flattened(self._triangles, sites[rows, None, None])
            columns["rrup_km"][rows] = to_triangles_km(corners_km).min(axis=1)
            corners_km[..., 2] = 0
            columns["rjb_km"][rows] = to_triangles_km(corners_km).min(axis=1)

        on_a_map = self._on_a_map_km(sites[known])
        columns["rx_km"][known], columns["ry0_km"][known] = rx_and_ry0_km(*on_a_map)
        columns["ztor_km"][known] = self._triangles[..., 2].min()
        return columns

    def _on_a_map_km(self, sites: FloatArray) -> tuple[list[FloatArray], FloatArray]:
        """The strands' top edges, and the sites, in km east and north of the fault's middle."""
        traces_km = [flattened(top, self._middle)[:, :2] for top, _ in self._edges]
        return traces_km, flattened(np.pad(sites, ((0, 0), (0, 1))), self._middle)[:, :2]

    def strikes_deg(self, latitudes: ArrayLike, longitudes: ArrayLike) -> FloatArray:
        """The strike as seen from sites at `latitudes` and `longitudes`, clockwise from north.

        It is the mean direction of the fault's segments, weighted by nearness as they are for Rx.
        A site whose position is unknown gets the strike of the whole fault.
        """
        sites, known = _sites(latitudes, longitudes)
        traces_km, sites_km = self._on_a_map_km(sites[known])
        strikes_deg = np.full(len(sites), local_strikes_deg(traces_km, _FAR_AWAY_KM)[0])
        strikes_deg[known] = local_strikes_deg(traces_km, sites_km)
        return strikes_deg
