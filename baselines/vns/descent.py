"""Variable neighbourhood descent (Algorithms 7 and 9), in scans short enough to watch the clock."""

from collections.abc import Callable, Iterable
from functools import partial

from ...core.compiled.random_stream import new_stream
from ...core.engine.costs import Costs
from ...core.run import Run
from ..options import EXCHANGES, VnsOptions
from . import exchanges
from .k_opt import scan_k_opt
from .routes import BEST, BEST_GIVER, CANDIDATE_ROWS, NOT_FOUND, Routes, copy_route, empty_routes

LEAST_GAIN = 1e-7  # above float32 rounding, so that no move is undone and redone for ever
_MOVES_PER_SCAN = 200_000  # where each position has as many as the square of the targets

# From a range of positions and a limit on the length, to the vehicle that it found and the new limit.
Scan = Callable[[tuple[int, int], float], tuple[int, float]]


class Descent:
    """It changes routes in place, by the moves that the options choose."""

    def __init__(self, costs: Costs, run: Run, options: VnsOptions) -> None:
        self.costs = costs
        self.is_greedy = options.insertion == "greedy"
        self._run = run
        self._neighbourhoods = [EXCHANGES[name] for name in options.move_names]
        self._is_3_opt = options.local_search == "3-opt"
        self._is_steepest = options.descent == "steepest"
        self._shake_swaps = options.shake == "swap"
        self._candidates = empty_routes(costs, CANDIDATE_ROWS)
        self._stream = new_stream(run.seed)

    def descend(self, routes: Routes, changed: Iterable[int]) -> None:
        """Straighten the `changed` tours, then exchange targets until no neighbourhood helps."""
        level = 0
        while not self._run.is_over():
            for vehicle in changed:
                while self.reorder(routes, vehicle):
                    pass
            self._run.record(routes.lengths.max() * self.costs.scale)
            if level == len(self._neighbourhoods):
                return
            changed = self.exchange(routes, self._neighbourhoods[level])
            level = 0 if changed else level + 1

    def reorder(self, routes: Routes, vehicle: int) -> bool:
        """Make one improving 2-opt or 3-opt move, and tell whether there was one."""
        scan = partial(
            scan_k_opt,
            self.costs,
            routes,
            self._candidates,
            vehicle,
            self._is_3_opt,
            self._is_steepest,
        )
        if self._find_move(scan, routes, vehicle) == NOT_FOUND:
            return False
        copy_route(self._candidates, BEST, routes, vehicle)
        return True

    def exchange(self, routes: Routes, sizes: tuple[int, int]) -> tuple[int, ...]:
        """Make one exchange that shortens the longest tour, and return the vehicles that it changed."""
        scan = partial(
            exchanges.scan_exchanges,
            self.costs,
            routes,
            self._candidates,
            sizes,
            self.is_greedy,
            self._is_steepest,
            self._stream,
        )
        giver = int(routes.lengths.argmax())
        taker = self._find_move(scan, routes, giver)
        if taker == NOT_FOUND:
            return ()
        copy_route(self._candidates, BEST, routes, taker)
        copy_route(self._candidates, BEST_GIVER, routes, giver)
        return giver, taker

    def shake(self, routes: Routes) -> tuple[int, int]:
        """Make one random move, and return the vehicles that it changed."""
        return exchanges.shake(
            self.costs, routes, self._candidates, self._shake_swaps, self.is_greedy, self._stream
        )

    def _find_move(self, scan: Scan, routes: Routes, vehicle: int) -> int:
        """Scan the vehicle's tour, a few positions at a time, and return what the best scan found."""
        stride = 1
        if self.costs.is_dense:
            stride = max(1, _MOVES_PER_SCAN // self.costs.targets**2)

        best = NOT_FOUND
        limit = routes.lengths[vehicle] - LEAST_GAIN
        for first in range(1, routes.sizes[vehicle] + 1, stride):
            if self._run.is_over() or (best != NOT_FOUND and not self._is_steepest):
                break
            found, limit = scan((first, first + stride), limit)
            if found != NOT_FOUND:
                best = found
        return best
