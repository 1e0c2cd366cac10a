import numpy as np
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose

from pargrid.regions.overlap import overlaps
from pargrid.regions.polygons import Regions


def shares(outline, lat, lon):
    found = overlaps(xr.Dataset(coords={"lat": lat, "lon": lon}), Regions({"": outline}))
    table = np.zeros((len(lat), len(lon)))
    np.add.at(table, found.cell, found.share)
    return table


def area(shapes):
    fine = shapely.segmentize(shapes, 0.01)
    return shapely.area(shapely.transform(fine, lambda xy: np.c_[xy[:, 0], np.sin(np.radians(xy[:, 1]))]))


@pytest.mark.parametrize("seed", range(12))
def test_shares_are_those_of_clipping_each_cell(seed):
    """Tangled outlines, with holes and islands, that leave the grid; every other one has corners on its lines."""
    rng = np.random.default_rng(seed)
    corners = rng.uniform([-4, 49], [4, 57], (14, 2)).round(seed % 2 * 9)
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapely.Polygon(corners))))
    outline = shapely.union_all(parts[shapely.area(parts) > 0]) - shapely.Point(0, 53).buffer(0.7)
    lat, lon = np.arange(55.5, 50, -1), np.arange(-2.5, 3)
    cells = shapely.box(lon - 0.5, lat[:, None] - 0.5, lon + 0.5, lat[:, None] + 0.5)
    expected = area(shapely.intersection(cells, outline)) / area(outline)
    assert_allclose(shares(outline, lat, lon % 360 if seed % 3 else lon + 360)[:, 1:5], expected[:, 1:5], atol=1e-6)
    assert ((shares(outline, lat, lon) > 0) == (expected > 1e-12)).all()


def test_a_plot_of_one_square_metre_lies_wholly_in_its_cell():
    assert shares(shapely.box(7.3, 9.3, 7.30001, 9.30001), [8.5, 9.5], [6.5, 7.5]).tolist() == [[0, 0], [0, 1]]


def test_a_gap_between_tiles_belongs_to_no_cell():
    assert_allclose(shares(shapely.box(0, 0, 10, 1), [0.5, 1.5], [0.5, 1.5, 2.5, 8.5, 9.5])[0], 0.1)
