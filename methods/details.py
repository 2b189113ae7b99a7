"""What a method says of its plan, in words."""

from ..core.helpers.text import printable
from ..core.plan import Plan

_PHRASES = {
    "status": "{}",
    "ruin": "ruin {}",
    "steps": "steps {}",
    "samples": "samples {}",
    "repairs": "repairs {}",
    "beam": "beam {}",
    "symmetries": "symmetries {}",
    "effort": "router effort {}",
    "step_effort": "{} per insertion",
    "environment": "in {}",
}


def details_text(plan: Plan) -> str:
    """Return one line with those of the plan's details that have a phrase."""
    parts = []
    for key, phrase in _PHRASES.items():
        if key in plan.details:
            parts.append(phrase.format(plan.details[key]))
    return printable(", ".join(parts))
