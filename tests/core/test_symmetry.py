import numpy as np
import pytest
from support import DEMANDS, airspace_instance, random_instance

from dubins_mtsp.core import InputError, best_headings
from dubins_mtsp.core.symmetry import symmetric_instances

ORDERS = [[3, 1], [2, 6, 4], [5]]


@pytest.mark.parametrize("headings", [1, 3, 6, 8])
def test_every_image_is_another_and_keeps_every_length(headings):
    instance = random_instance(headings, 6, 3, 0.2, headings=headings, depot_heading_deg=37)
    images = list(symmetric_instances(instance, 2 * headings))
    assert (
        images[0] is instance and len({image.points.round(9).tobytes() for image in images}) == 2 * headings
    )
    for image in images:
        assert best_headings(image, ORDERS).lengths == pytest.approx(best_headings(instance, ORDERS).lengths)
    with pytest.raises(InputError, match=f"with {headings} headings"):
        symmetric_instances(instance, 2 * headings + 1)


@pytest.mark.parametrize("demands", [("wind", "fleet", "open"), DEMANDS[:2]], ids="+".join)
def test_the_wind_the_zones_and_the_bases_turn_too(demands):
    images = symmetric_instances(airspace_instance(0, demands, 6, 4), 8)
    lengths = np.array([best_headings(image, ORDERS).lengths for image in images])
    # Ways round zones are short, but not the shortest.
    assert np.allclose(lengths, lengths[0], rtol=0.02 if "zones" in demands else 1e-6)
