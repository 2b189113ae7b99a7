"""A cell is one method on one instance with one seed. Finished cells are kept, so a run can resume."""

import hashlib
import json
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.helpers.files import write_text
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.plan_file import read_plan, write_plan
from ..solving import solve


@dataclass(frozen=True)
class Variant:
    """A method with its options. `paper` names the paper's figures that it stands beside."""

    label: str
    method: str
    options: dict[str, Any] = field(default_factory=dict)
    paper: str | None = None


@dataclass(frozen=True)
class Cell:
    instance: Instance
    variant: Variant
    seed: int
    workers: int

    @property
    def name(self) -> str:
        return file_name(f"{self.instance.name}-{self.variant.label}-{self.seed}")

    @property
    def fingerprint(self) -> str:
        """Changes with anything that could change the result, including the files that options name."""
        options = self.variant.options
        digest = hashlib.sha256(f"{self.instance!r}{self.variant.method}{sorted(options.items())}".encode())
        digest.update(
            self.instance.points.tobytes() + f"{self.instance.ids}{self.seed},{self.workers}".encode()
        )
        for path in (str(options.get("checkpoint")), str(options.get("policy")).rpartition(":")[0]):
            if Path(path).is_file():
                digest.update(Path(path).read_bytes())
        return digest.hexdigest()


@dataclass(frozen=True)
class Outcome:
    """A plan, or why there is none: the method `refused` the instance, or it failed."""

    cell: Cell
    plan: Plan | None = None
    error: str = ""
    refused: bool = False


def file_name(text: str) -> str:
    return re.sub(r"[^\w+.-]+", "_", text)[:200]


def run_cell(cell: Cell) -> Outcome | None:
    """Runs in a worker process. None means that Ctrl-C cut it short."""
    try:
        plan = solve(
            cell.instance, cell.variant.method, seed=cell.seed, workers=cell.workers, **cell.variant.options
        )
    except InputError as error:
        return Outcome(cell, error=str(error), refused=True)
    except KeyboardInterrupt:
        return None
    except Exception as error:  # a user's policy may raise anything
        return Outcome(cell, error=f"{type(error).__name__}: {error}")
    return Outcome(cell, plan)


def keep(outcome: Outcome, out: Path) -> None:
    if outcome.plan:
        plan_path, record_path = _paths(outcome.cell, out)
        record_path.unlink(missing_ok=True)
        write_plan(outcome.plan, plan_path)
        write_text(
            record_path,
            json.dumps({"fingerprint": outcome.cell.fingerprint, "history": outcome.plan.history}),
        )


def recall(cell: Cell, out: Path) -> Outcome | None:
    """The cell's outcome from an earlier run with the same settings, if its files are whole."""
    plan_path, record_path = _paths(cell, out)
    try:
        record = json.loads(record_path.read_text())
        if record["fingerprint"] == cell.fingerprint:
            return Outcome(cell, replace(read_plan(plan_path), history=record["history"]))
    except (OSError, KeyError, TypeError, ValueError):
        pass
    return None


def _paths(cell: Cell, out: Path) -> tuple[Path, Path]:
    return out / "plans" / f"{cell.name}.json", out / "cells" / f"{cell.name}.json"
