import sys

import numpy as np
from support import random_instance

from dubins_mtsp.core.engine.leg_models import build_costs
from dubins_mtsp.core.engine.tours import empty_tours, set_tours


def test_a_kernel_lets_go_of_its_arguments():
    costs = build_costs(random_instance(0, 5, 1, 0.1))
    tours = empty_tours(costs)
    before = [sys.getrefcount(field) for field in tours]
    set_tours(costs, tours, [np.arange(5)])
    assert [sys.getrefcount(field) for field in tours] == before
