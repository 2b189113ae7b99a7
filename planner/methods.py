"""The table of methods. A method is a function (instance, run, *, options...) -> Plan."""

import importlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass

from ..core.errors import Refusal, one_of
from ..core.instance import Instance
from ..core.plan import Plan

_AIRSPACE = ("wind", "zones", "ranges")
_EVERYTHING = (*_AIRSPACE, "a fleet", "open routes")


@dataclass(frozen=True)
class Method:
    """Where a method's function is, and how `solve` treats it.

    location: "module:function" within the package. Imported on use, so heuristics start without torch.
    time_limit: seconds, when the caller sets no limit at all; None for a method that ends by itself.
    takes_start: whether it can begin from a given plan.
    leaves_grid: whether it handles continuous headings itself, or `solve` refines its grid plan.
    honours: which of `Instance.demands` it plans for. It refuses the others.
    """

    location: str
    summary: str
    time_limit: float | None = None
    takes_start: bool = False
    leaves_grid: bool = False
    honours: tuple[str, ...] = ()

    def load(self) -> Callable[..., Plan]:
        module, function = self.location.split(":")
        return getattr(importlib.import_module(f"..{module}", __package__), function)

    def option_names(self) -> list[str]:
        parameters = inspect.signature(self.load()).parameters.values()
        return [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]


METHODS = {
    "search": Method(
        "search.solver:search",
        "ruin and recreate: the best plans",
        10,
        honours=_EVERYTHING,
        takes_start=True,
        leaves_grid=True,
    ),
    "insertion": Method("baselines.vns.construction:insertion", "the paper's construction heuristics"),
    "bvns": Method("baselines.vns.schemes:bvns", "basic variable neighbourhood search", 10, takes_start=True),
    "vnd": Method("baselines.vns.schemes:vnd", "variable neighbourhood descent", 10, takes_start=True),
    "gvns": Method(
        "baselines.vns.schemes:gvns", "general variable neighbourhood search", 10, takes_start=True
    ),
    "milp": Method("baselines.milp.solver:milp", "the paper's mixed-integer program", 60, takes_start=True),
    "exact": Method("baselines.exact:exact", "the proven optimum, for up to 20 targets", honours=_EVERYTHING),
    "sweep": Method(
        "baselines.sweep:sweep", "angular sectors, then the router: the control for RL", honours=_AIRSPACE
    ),
    "rl": Method("agents.inference:rl", "the paper's learned policy", honours=_AIRSPACE),
    "rl-insert": Method(
        "agents.inference:rl_insert", "a learned policy that inserts one target at a time", honours=_AIRSPACE
    ),
    "rl-ruin": Method(
        "search.solver:rl_ruin",
        "search with the learned rule, as a policy to compare",
        10,
        honours=_EVERYTHING,
        takes_start=True,
        leaves_grid=True,
    ),
    "policy": Method("agents.inference:own_policy", "your own class, named with --policy", honours=_AIRSPACE),
}


def find_method(name: str) -> Method:
    return METHODS[one_of("the method", name, METHODS)]


def check_honoured(name: str, instance: Instance) -> None:
    if unmet := [demand for demand in instance.demands if demand not in find_method(name).honours]:
        able = ", ".join(
            other for other, entry in METHODS.items() if set(instance.demands) <= set(entry.honours)
        )
        raise Refusal(f"{name} cannot honour {' or '.join(unmet)}: these can: {able}")
