import threading

import pytest

from dubins_mtsp.core.compiled.threads import map_threads


def test_items_run_side_by_side_and_results_keep_their_order():
    together = threading.Barrier(3, timeout=60)

    def square(number):
        together.wait()
        return number * number

    assert map_threads(square, range(9), 3) == [number * number for number in range(9)]


def test_an_error_in_any_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        map_threads(lambda number: 1 / number, [3, 2, 1, 0], 2)
