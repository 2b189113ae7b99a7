"""What a method says of its plan, in words."""

from ..core.helpers.text import printable
from ..core.plan import Plan

_DETAILS = {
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
    parts = [form.format(plan.details[key]) for key, form in _DETAILS.items() if key in plan.details]
    return printable(", ".join(parts))
