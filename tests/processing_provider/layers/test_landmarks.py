import numpy as np
import pytest

from agglomeration.processing_provider.layers.grid import unplaced_grid
from agglomeration.processing_provider.layers.landmarks import leading_cells, leading_units


def test_peaks_and_troughs_are_labelled_but_not_their_slopes_or_specks():
    rows, columns = np.indices((200, 301))
    hills = [(9, 50, 60, 30), (-4, 150, 300, 8), (0.1, 20, 250, 3)]
    image = sum(top * np.exp(-((rows - y) ** 2 + (columns - x) ** 2) / (2 * wide**2)) for top, y, x, wide in hills)
    image[180:] = np.nan
    places = leading_cells(unplaced_grid(image.shape, (1, 2)), image, "{:.0f}".format)
    assert [(place.name, place.x, place.y) for place in places] == [("9", 121, 149.5), ("-4", 601, 49.5)]


@pytest.mark.parametrize(("value", "count"), [(0, 0), (np.nan, 0), (3, 1)])
def test_a_flat_raster_has_at_most_one_label(value, count):
    assert len(leading_cells(unplaced_grid((9, 9), (1, 1)), np.full((9, 9), float(value)), str)) == count


def test_a_suburb_gives_way_to_its_city():
    centres, weights = np.array([[0, 0], [1, 0], [100, 0], [50, 0], [70, 0.0]]), np.array([9, 8, -5, 0, np.nan])
    assert [place.name for place in leading_units(centres, weights, lambda at: [*map(str, at)])] == ["0", "2"]
