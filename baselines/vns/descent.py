"""Variable neighbourhood descent (Algorithms 7 and 9), in scans short enough to watch the clock."""

from collections.abc import Callable, Iterable, Sequence

from ...core.compiled.random_stream import new_stream
from ...core.engine.costs import Costs
from ...core.errors import one_of
from ...core.run import Run
from .exchanges import EXCHANGES, scan_exchanges
from .k_opt import scan_k_opt
from .routes import Routes, copy_route, empty_routes

LEAST_GAIN = 1e-7  # above float32 rounding, so that no move is undone and redone for ever
Scan = Callable[[tuple[int, int], float], tuple[int, float]]


class Descent:
    def __init__(
        self,
        costs: Costs,
        run: Run,
        moves: Sequence[str] | str,
        insertion: str,
        local_search: str,
        descent: str,
    ) -> None:
        self.costs, self.run = costs, run
        names = moves if isinstance(moves, list | tuple) else str(moves).split(",")
        self.exchanges = [EXCHANGES[one_of("a move", name, EXCHANGES)] for name in names]
        self.greedy = one_of("insertion", insertion, ["greedy", "random"]) == "greedy"
        self.three = one_of("local_search", local_search, ["2-opt", "3-opt"]) == "3-opt"
        self.steepest = one_of("descent", descent, ["first", "steepest"]) == "steepest"
        self.drafts, self.stream = empty_routes(costs, 4), new_stream(run.seed)

    def descend(self, routes: Routes, changed: Iterable[int]) -> None:
        """Straighten the `changed` tours, then exchange targets until no neighbourhood helps."""
        level = 0
        while not self.run.is_over():
            for vehicle in changed:
                while self.reorder(routes, vehicle):
                    pass
            self.run.record(routes.lengths.max() * self.costs.scale)
            if level == len(self.exchanges):
                return
            changed = self.exchange(routes, self.exchanges[level])
            level = 0 if changed else level + 1

    def reorder(self, routes: Routes, vehicle: int) -> bool:
        """Make one improving 2-opt or 3-opt move, if there is one."""

        def scan(positions: tuple[int, int], limit: float) -> tuple[int, float]:
            options = self.three, positions, self.steepest, limit
            return scan_k_opt(self.costs, routes, self.drafts, vehicle, *options)

        if self._find(scan, routes, vehicle) < 0:
            return False
        copy_route(self.drafts, 2, routes, vehicle)
        return True

    def exchange(self, routes: Routes, sizes: tuple[int, int]) -> tuple[int, ...]:
        """Make one exchange that shortens the longest tour, and return the vehicles that it changed."""

        def scan(positions: tuple[int, int], limit: float) -> tuple[int, float]:
            options = self.greedy, self.steepest, limit, self.stream
            return scan_exchanges(self.costs, routes, self.drafts, sizes, positions, *options)

        longest = int(routes.lengths.argmax())
        other = self._find(scan, routes, longest)
        if other < 0:
            return ()
        copy_route(self.drafts, 2, routes, other)
        copy_route(self.drafts, 3, routes, longest)
        return longest, other

    def _find(self, scan: Scan, routes: Routes, vehicle: int) -> int:
        found, limit = -1, routes.lengths[vehicle] - LEAST_GAIN
        stride = max(1, 200_000 // self.costs.targets**2) if self.costs.dense else 1
        for first in range(1, routes.sizes[vehicle] + 1, stride):
            if self.run.is_over() or (found >= 0 and not self.steepest):
                break
            better, limit = scan((first, first + stride), limit)
            found = better if better >= 0 else found
        return found
