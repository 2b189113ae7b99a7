"""The table of methods. A method is a function (instance, run, *, options...) -> Plan."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ..core.errors import InputError, Refusal, one_of
from ..core.helpers.importing import named_object
from ..core.instance import Instance
from ..core.plan import Plan

_NAMED_KINDS = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
_AIRSPACE = ("wind", "zones", "ranges")
_ANY_VEHICLES = (*_AIRSPACE, "a fleet", "open routes")
_EVERYTHING = (*_ANY_VEHICLES, "sorties", "a launch interval")


@dataclass(frozen=True)
class Method:
    """Where a method's function is, and how `solve` treats it.

    location: "module:function" within the package. Imported on use, so heuristics start without torch.
    time_limit: seconds, when the caller sets no limit at all; None for a method that ends by itself.
    takes_start: whether it can begin from a given plan.
    leaves_grid: whether it handles continuous headings itself, or `solve` refines its grid plan.
    honours: which of `Instance.demands` it plans for. It refuses the others.
    fixed: options of the function that this name sets, and users cannot.
    is_own: whether it is a user's, whose location is FILE.py:FUNCTION, and whose result is checked.
    """

    location: str
    summary: str
    time_limit: float | None = None
    takes_start: bool = False
    leaves_grid: bool = False
    honours: tuple[str, ...] = ()
    fixed: Mapping[str, Any] = field(default_factory=dict)
    is_own: bool = False

    def load(self) -> Callable[..., Plan]:
        location = self.location if self.is_own else f"dubins_mtsp.{self.location}"
        function = named_object("method", location, "function")
        try:
            inspect.signature(function).bind_partial("instance", "run")
        except TypeError:
            raise InputError(f"{self.location} must be a function of an instance and a run") from None
        return partial(function, **self.fixed)

    def option_names(self) -> list[str]:
        parameters = list(inspect.signature(self.load()).parameters.values())[2:]
        named = [parameter.name for parameter in parameters if parameter.kind in _NAMED_KINDS]
        return [name for name in named if name not in self.fixed]


_SEARCH = Method(
    "search.solver:search",
    "ruin and recreate: the best plans",
    10,
    takes_start=True,
    leaves_grid=True,
    honours=_EVERYTHING,
)
_GVNS = Method("baselines.vns.schemes:gvns", "general variable neighbourhood search", 10, takes_start=True)


def _policy(summary: str, honours: tuple[str, ...] = _ANY_VEHICLES, **fixed: Any) -> Method:
    return Method("agents.decoding.method:run_policy", summary, honours=honours, fixed=fixed)


METHODS = {
    "search": _SEARCH,
    "insertion": Method("baselines.vns.construction:insertion", "the paper's construction heuristics"),
    # Algorithm 3 is GVNS with no moves between tours but the shake.
    "bvns": replace(_GVNS, summary="basic variable neighbourhood search", fixed={"moves": ()}),
    "vnd": Method("baselines.vns.schemes:vnd", "variable neighbourhood descent", 10, takes_start=True),
    "gvns": _GVNS,
    "milp": Method("baselines.milp.solver:milp", "the paper's mixed-integer program", 60, takes_start=True),
    "exact": Method("baselines.exact:exact", "the proven optimum, for up to 20 targets", honours=_EVERYTHING),
    "sweep": Method("baselines.sweep:sweep", "sectors and the router: RL's control", honours=_AIRSPACE),
    "rl": _policy(
        "the paper's policy", _AIRSPACE, policy="rl", policy_args=None, step_effort=None, shipped=True
    ),
    "rl-insert": _policy("a policy that inserts targets", policy="rl-insert", policy_args=None, shipped=True),
    "regret": _policy("rl-insert's hand-written control", policy="regret", policy_args=None, shipped=True),
    "rl-route": _policy(
        "a policy that appends targets", policy="rl-route", policy_args=None, step_effort=None, shipped=True
    ),
    "rl-ruin": replace(_SEARCH, summary="search, as a policy to compare", fixed={"ruin": "learned"}),
    "policy": _policy("your own class, named with --policy", shipped=False),
}


def find_method(name: str) -> Method:
    """A user's function may be given any vehicles, since `Plan` refuses what does not honour the instance."""
    if ":" in str(name):
        return Method(name, "your own function", 10, takes_start=True, honours=_ANY_VEHICLES, is_own=True)
    return METHODS[one_of("the method", name, METHODS)]


def check_honoured(name: str, instance: Instance) -> None:
    if unmet := [demand for demand in instance.demands if demand not in find_method(name).honours]:
        demands = set(instance.demands)
        able = ", ".join(other for other, entry in METHODS.items() if demands <= set(entry.honours))
        raise Refusal(f"{name} cannot honour {' or '.join(unmet)}: these can: {able}")
