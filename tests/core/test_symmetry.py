import numpy as np
import pytest
from support import DEMANDS, airspace_instance, random_instance

from dubins_mtsp.core import InputError, best_headings
from dubins_mtsp.core.symmetry import symmetric_instances

ORDERS = [[3, 1], [2, 6, 4], [5]]


@pytest.mark.parametrize("headings", [1, 3, 6, 8])
def test_every_augmentation_is_another_and_keeps_every_length(headings):
    instance = random_instance(headings, 6, 3, 0.2, headings=headings, depot_heading_deg=37)
    augmentations = list(symmetric_instances(instance, 2 * headings))
    assert augmentations[0] is instance
    distinct_points = {augmented.points.round(9).tobytes() for augmented in augmentations}
    assert len(distinct_points) == 2 * headings

    lengths = best_headings(instance, ORDERS).lengths
    for augmented in augmentations:
        assert best_headings(augmented, ORDERS).lengths == pytest.approx(lengths)
    with pytest.raises(InputError, match=f"with {headings} headings"):
        symmetric_instances(instance, 2 * headings + 1)


@pytest.mark.parametrize("demands", [("wind", "fleet", "open"), DEMANDS[:2]], ids="+".join)
def test_the_wind_the_zones_and_the_bases_turn_too(demands):
    instance = airspace_instance(0, demands, targets=6, headings=4)
    augmentations = symmetric_instances(instance, 8)
    lengths = np.array([best_headings(augmented, ORDERS).lengths for augmented in augmentations])
    # Detours round zones are short, but not the shortest.
    tolerance = 0.02 if "zones" in demands else 1e-6
    assert np.allclose(lengths, lengths[0], rtol=tolerance)
