"""A cell is one method on one instance with one seed. Finished cells are kept, so a run can resume."""

import hashlib
import json
import logging
import re
from dataclasses import dataclass, field, replace
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

from ..core.errors import InputError, Refusal
from ..core.helpers.files import file_digest, write_text
from ..core.helpers.importing import source_of
from ..core.helpers.text import readable
from ..core.instance import Instance
from ..core.instance_json import instance_json
from ..core.plan import Plan
from ..core.plan_file import read_plan, write_plan
from ..methods.solving import solve
from .sources import package_digest, watching_imports

OUTSIDE = "plans"  # stands for the method, where plans are read from a file


@dataclass(frozen=True)
class SweepPoint:
    """The runs of a sweep that differ only in their training seed share this."""

    method: str
    settings: tuple[tuple[str, str], ...]  # the swept ones, with their values

    @property
    def label(self) -> str:
        return " ".join([self.method, *(f"{key}={value}" for key, value in self.settings)])


@dataclass(frozen=True)
class Variant:
    """A method with its options. `paper` names the paper's figures that it stands beside.

    `weights` says in words which it runs with, and `digest` is that of its checkpoint.
    """

    label: str
    method: str
    options: dict[str, Any] = field(default_factory=dict)
    paper: str | None = None
    weights: str = ""
    digest: str | None = None
    sweep_point: SweepPoint | None = None

    @property
    def code(self) -> list[str]:
        """The files or modules of the user's own policy, environment and methods."""
        names = self.options.get("policy"), self.options.get("env"), self.options.get("start"), self.method
        return [source for source in map(source_of, names) if source]


@dataclass(frozen=True)
class Cell:
    instance: Instance
    variant: Variant
    seed: int
    workers: int
    best_known: float | None = None  # of a fixed test set, or from the user
    given: Plan | None = None  # another tool's, if the variant's method is OUTSIDE

    @property
    def name(self) -> str:
        return file_name(f"{self.instance.name}-{self.variant.label}-{self.seed}")

    @property
    def fingerprint(self) -> str:
        """This changes with the cell's settings, and with the files that its options name."""
        settings = self.variant.method, sorted(self.variant.options.items()), self.seed, self.workers
        digest = hashlib.sha256(f"{settings}{self.instance!r}{instance_json(self.instance, 2)}".encode())
        for path in self.inputs:
            digest.update(str(file_digest(path)).encode())
        return digest.hexdigest()

    @property
    def inputs(self) -> list[str]:
        return [str(self.variant.options.get("checkpoint") or ""), *self.variant.code]


@dataclass(frozen=True)
class Outcome:
    """A plan, or why there is none: the method `refused` the instance, or it failed.

    `sources`, `package` and `fingerprint` are digests of what really ran: the user's modules, this package,
    and the cell. `score` is the user's criterion.
    """

    cell: Cell
    plan: Plan | None = None
    error: str = ""
    refused: bool = False
    notes: tuple[str, ...] = ()
    sources: dict[str, str] = field(default_factory=dict)
    package: str = ""
    fingerprint: str = ""
    score: float | None = None

    @property
    def counts(self) -> bool:
        """A plan that is beyond an endurance is kept, but no table ranks it."""
        return self.plan is not None and not self.plan.violation

    @property
    def value(self) -> float:
        """This is what the tables rank by. Less is better."""
        assert self.plan is not None
        return self.plan.objective if self.score is None else self.score

    @property
    def fault(self) -> str:
        """This says why the outcome does not count."""
        if self.plan is None:
            return self.error
        if self.plan.violation:
            return f"beyond the endurance by {readable(self.plan.violation)} s"
        return ""


def file_name(text: str) -> str:
    name = re.sub(r"[^\w+.-]+", "_", text)
    # Long names often differ only at their ends.
    return name if len(name) <= 200 else f"{name[:180]}-{hashlib.sha256(name.encode()).hexdigest()[:12]}"


def run_cell(cell: Cell) -> Outcome | None:
    """This runs in a worker process, whose notes nobody would see. None means that Ctrl-C cut it short."""
    log = logging.getLogger("dubins_mtsp")
    notes = BufferingHandler(1000)
    log.addHandler(notes)
    try:
        return replace(_solved(cell), notes=tuple(record.getMessage() for record in notes.buffer))
    except InputError as error:
        return Outcome(cell, error=str(error), refused=isinstance(error, Refusal))
    except KeyboardInterrupt:
        return None
    except (Exception, SystemExit) as error:  # a user's policy may raise anything
        return Outcome(cell, error=f"{type(error).__name__}: {error}")
    finally:
        log.removeHandler(notes)


def _solved(cell: Cell) -> Outcome:
    # The digests come first, as a file may change meanwhile.
    fingerprint = cell.fingerprint
    package = package_digest()
    variant = cell.variant
    with watching_imports(variant.code) as sources:
        plan = solve(cell.instance, variant.method, seed=cell.seed, workers=cell.workers, **variant.options)
    if variant.digest and variant.digest != file_digest(variant.options["checkpoint"]):
        raise InputError(
            "its checkpoint changed during the evaluation: wait for training to end, or give a copy"
        )
    return Outcome(cell, plan, sources=sources, package=package, fingerprint=fingerprint)


def keep(outcome: Outcome, out: Path) -> None:
    if outcome.plan:
        plan_path, record_path = cell_files(outcome.cell, out)
        record_path.unlink(missing_ok=True)
        write_plan(outcome.plan, plan_path)
        record = {"fingerprint": outcome.fingerprint, "package": outcome.package, "sources": outcome.sources}
        write_text(record_path, json.dumps(record | {"history": outcome.plan.history}))


def recall(cell: Cell, out: Path) -> Outcome | None:
    """Return the outcome of an earlier run with the same settings and code, if its files are whole."""
    plan_path, record_path = cell_files(cell, out)
    try:
        record = json.loads(record_path.read_text())
        made = {key: record[key] for key in ("fingerprint", "package", "sources")}
        sources = {path: file_digest(path) for path in record["sources"]}
        if made == {"fingerprint": cell.fingerprint, "package": package_digest(), "sources": sources}:
            return Outcome(cell, replace(read_plan(plan_path), history=record["history"]), **made)
    except (OSError, KeyError, TypeError, ValueError):
        pass
    return None


def cell_files(cell: Cell, out: Path) -> tuple[Path, Path]:
    return out / "plans" / f"{cell.name}.json", out / "cells" / f"{cell.name}.json"
