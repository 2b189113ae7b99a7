"""The table of methods. A method is a function from an instance, a run and its options to a plan."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from ..baselines.options import InsertionOptions, MilpOptions, SweepOptions, VnsOptions
from ..core.demands import AIRSPACE_DEMANDS, VEHICLE_DEMANDS, Demand
from ..core.errors import InputError, Refusal, one_of
from ..core.helpers.importing import named_object
from ..core.instance import Instance
from ..core.options import Offer, PolicyOptions, offers_of
from ..core.plan import Plan
from ..core.run import Run
from ..search.options import SearchOptions
from .dispatch.options import DispatchOptions, ReplanOptions

_NAMED_KINDS = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
_ALL_BUT_LAUNCHES = AIRSPACE_DEMANDS | VEHICLE_DEMANDS
_ALL_DEMANDS = frozenset(Demand)


@dataclass(frozen=True, kw_only=True)
class Method:
    """Where a built-in method's function is, and how `solve` treats it.

    Attributes:
        location: "module:function" within the package. It is imported on use, so heuristics need no torch.
        summary: Its line in the help.
        options: The dataclass that the function takes after the run, if it has options.
        fixed: Options that this name sets, and users cannot.
        hidden: Options that keep their defaults under this name.
        time_limit: Seconds, when the caller sets no limit at all; None for a method that ends by itself.
        takes_start: Whether it can begin from a given plan.
        leaves_grid: Whether it handles continuous headings itself, or `solve` refines its grid plan.
        honours: The demands that it plans for. It refuses the others.
    """

    location: str
    summary: str
    options: type | None = None
    fixed: Mapping[str, object] = field(default_factory=dict)
    hidden: tuple[str, ...] = ()
    time_limit: float | None = None
    takes_start: bool = False
    leaves_grid: bool = False
    honours: frozenset[Demand] = frozenset()

    def load(self) -> Callable[..., Plan]:
        """Import the function, and return it."""
        return named_object("method", f"dubins_mtsp.{self.location}", "function")

    def option_names(self) -> list[str]:
        """Return the options that users can give."""
        if self.options is None:
            return []
        names = [option.name for option in fields(self.options)]
        return [name for name in names if name not in self.fixed and name not in self.hidden]

    def call(self, instance: Instance, run: Run, options: Mapping[str, Any]) -> Plan:
        """Check the options' values, and return what the function makes with them."""
        function = self.load()
        if self.options is None:
            return function(instance, run)
        return function(instance, run, self.options(**self.fixed, **options))


class OwnMethod(Method):
    """A user's function. Its location is FILE.py:FUNCTION, and its further arguments are its options."""

    def load(self) -> Callable[..., Plan]:
        function = named_object("method", self.location, "function")
        try:
            inspect.signature(function).bind_partial("instance", "run")
        except TypeError:
            raise InputError(f"{self.location} must be a function of an instance and a run") from None
        return function

    def option_names(self) -> list[str]:
        parameters = inspect.signature(self.load()).parameters.values()
        after_the_run = list(parameters)[2:]
        return [parameter.name for parameter in after_the_run if parameter.kind in _NAMED_KINDS]

    def call(self, instance: Instance, run: Run, options: Mapping[str, Any]) -> Plan:
        function = self.load()
        return function(instance, run, **options)


_SEARCH = Method(
    location="search.solver:search",
    summary="ruin and recreate: the best plans",
    options=SearchOptions,
    time_limit=10,
    takes_start=True,
    leaves_grid=True,
    honours=_ALL_DEMANDS,
)
_GVNS = Method(
    location="baselines.vns.schemes:gvns",
    summary="general variable neighbourhood search",
    options=VnsOptions,
    time_limit=10,
    takes_start=True,
)
_POLICY = Method(
    location="agents.decoding.method:run_policy",
    summary="your own class, named with --policy",
    options=PolicyOptions,
    hidden=("shipped",),
    honours=_ALL_BUT_LAUNCHES,
)
_REPLAN = Method(
    location="methods.dispatch.replanning:replan",
    summary="in flight: plan again at each event",
    options=ReplanOptions,
    hidden=("tuned",),
    time_limit=10,
)

METHODS = {
    "search": _SEARCH,
    "insertion": Method(
        location="baselines.vns.construction:insertion",
        summary="the paper's construction heuristics",
        options=InsertionOptions,
    ),
    "bvns": replace(
        _GVNS,
        summary="basic variable neighbourhood search",
        fixed={"moves": ()},  # Algorithm 3 is GVNS with no moves between tours but the shake
    ),
    "vnd": replace(
        _GVNS,
        location="baselines.vns.schemes:vnd",
        summary="variable neighbourhood descent",
        hidden=("shake", "neighbourhoods"),
    ),
    "gvns": _GVNS,
    "milp": Method(
        location="baselines.milp.solver:milp",
        summary="the paper's mixed-integer program",
        options=MilpOptions,
        time_limit=60,
        takes_start=True,
    ),
    "exact": Method(
        location="baselines.exact:exact",
        summary="the proven optimum, for up to 20 targets",
        honours=_ALL_DEMANDS,
    ),
    "sweep": Method(
        location="baselines.sweep:sweep",
        summary="sectors and the router: RL's control",
        options=SweepOptions,
        honours=AIRSPACE_DEMANDS,
    ),
    "rl": replace(
        _POLICY,
        summary="the paper's policy",
        fixed={"policy": "rl", "shipped": True},
        hidden=("policy_args", "step_effort"),
        honours=AIRSPACE_DEMANDS,
    ),
    "rl-insert": replace(
        _POLICY,
        summary="a policy that inserts targets",
        fixed={"policy": "rl-insert", "shipped": True},
        hidden=("policy_args",),
    ),
    "regret": replace(
        _POLICY,
        summary="rl-insert's hand-written control",
        fixed={"policy": "regret", "shipped": True},
        hidden=("policy_args",),
    ),
    "rl-route": replace(
        _POLICY,
        summary="a policy that appends targets",
        fixed={"policy": "rl-route", "shipped": True},
        hidden=("policy_args", "step_effort"),
    ),
    "rl-ruin": replace(
        _SEARCH,
        summary="search, as a policy to compare",
        fixed={"ruin": "learned"},
    ),
    "policy": _POLICY,
    "nearest": Method(
        location="methods.dispatch.playing:nearest",
        summary="in flight: always the nearest target",
        options=DispatchOptions,
    ),
    "replan": _REPLAN,
    "replan-tuned": replace(
        _REPLAN, summary="in flight: the same, with tuned constants", fixed={"tuned": True}
    ),
    "clairvoyant": Method(
        location="methods.dispatch.clairvoyant:clairvoyant",
        summary="in flight: a yardstick that knows the events",
        options=DispatchOptions,
        time_limit=10,
    ),
}


def find_method(name: str) -> Method:
    """Return the built-in method of this name, or the user's own for FILE.py:FUNCTION."""
    if ":" not in str(name):
        return METHODS[one_of("the method", name, METHODS)]
    return OwnMethod(
        location=name,
        summary="your own function",
        time_limit=10,
        takes_start=True,
        honours=_ALL_BUT_LAUNCHES,  # `Plan` refuses what does not honour the instance
    )


def offered_options() -> dict[str, Offer]:
    """Return what the commands offer for the built-in methods' options, in the order of the table."""
    offered = {}
    for method in METHODS.values():
        if method.options is None:
            continue
        for name, offer in offers_of(method.options).items():
            if name in method.option_names():
                offered[name] = offer
    return offered


def check_honoured(name: str, instance: Instance) -> None:
    """Raise unless the method plans for all that the instance demands."""
    honours = find_method(name).honours
    unmet = [demand for demand in instance.demands if demand not in honours]
    if unmet:
        able = [other for other, method in METHODS.items() if method.honours.issuperset(instance.demands)]
        raise Refusal(f"{name} cannot honour {' or '.join(unmet)}: these can: {', '.join(able)}")
