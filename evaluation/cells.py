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

_MOST_NOTES = 1000
_LEAST_INSTANCE_VERSION = 2  # of the JSON that goes into a fingerprint
# A name that is longer than the first is cut to the second, and gets so many digits of its digest.
_LONGEST_NAME = 200
_KEPT_OF_A_NAME = 180
_DIGEST_DIGITS = 12


@dataclass(frozen=True)
class SweepPoint:
    """The runs of a sweep that differ only in their training seed share this."""

    method: str
    settings: tuple[tuple[str, str], ...]  # the swept ones, with their values

    @property
    def label(self) -> str:
        """The method, and then each setting with its value."""
        settings = [f"{key}={value}" for key, value in self.settings]
        return " ".join([self.method, *settings])


@dataclass(frozen=True)
class Variant:
    """A method with its options.

    Attributes:
        label: Its name in the tables.
        method: Its name for `solve`.
        options: The further keyword arguments of `solve`, which include the limits and the start.
        paper: The name of the paper's figures that it stands beside.
        weights: Which it runs with, in words.
        digest: That of its checkpoint.
        sweep_point: Its place in a sweep, if its checkpoint is from one.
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
        names = [self.options.get(key) for key in ("policy", "env", "start")]
        sources = [source_of(name) for name in [*names, self.method]]
        return [source for source in sources if source]


@dataclass(frozen=True)
class Cell:
    """One run of an experiment."""

    instance: Instance
    variant: Variant
    seed: int
    workers: int
    best_known: float | None = None  # of a fixed test set, or from the user
    given: Plan | None = None  # another tool's, if the variant's method is OUTSIDE

    @property
    def name(self) -> str:
        """The stem of its files."""
        return file_name(f"{self.instance.name}-{self.variant.label}-{self.seed}")

    @property
    def fingerprint(self) -> str:
        """A digest that changes with the cell's settings, and with the files that its options name."""
        options = sorted(self.variant.options.items())
        settings = (self.variant.method, options, self.seed, self.workers)
        version = max(_LEAST_INSTANCE_VERSION, self.instance.needs.plan_version)
        document = instance_json(self.instance, version)
        digest = hashlib.sha256(f"{settings}{self.instance!r}{document}".encode())
        for path in self.inputs:
            digest.update(str(file_digest(path)).encode())
        return digest.hexdigest()

    @property
    def inputs(self) -> list[str]:
        """Its checkpoint, or "" if it has none, and the user's code that it runs."""
        checkpoint = self.variant.options.get("checkpoint") or ""
        return [str(checkpoint), *self.variant.code]


@dataclass(frozen=True)
class Outcome:
    """A cell's plan, or why there is none.

    Attributes:
        error: Why there is no plan.
        refused: Whether the method does not take the instance. Otherwise, an error is a failure.
        notes: What the method logged.
        sources: The digests of the user's modules that really ran, by their paths.
        package: The digest of this package, as it ran.
        fingerprint: The cell's, as it ran.
        score: By the user's criterion.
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
        """Whether the tables rank it. A plan that is beyond an endurance is kept, but not ranked."""
        return self.plan is not None and not self.plan.violation

    @property
    def value(self) -> float:
        """What the tables rank by. Less is better."""
        assert self.plan is not None
        return self.plan.objective if self.score is None else self.score

    @property
    def fault(self) -> str:
        """Why the outcome does not count, or "" if it does."""
        if self.plan is None:
            return self.error
        if self.plan.violation:
            return f"beyond the endurance by {readable(self.plan.violation)} s"
        return ""


def file_name(text: str) -> str:
    """Return the text as a safe name for a file."""
    name = re.sub(r"[^\w+.-]+", "_", text)
    if len(name) <= _LONGEST_NAME:
        return name
    # Long names often differ only at their ends.
    digest = hashlib.sha256(name.encode()).hexdigest()
    return f"{name[:_KEPT_OF_A_NAME]}-{digest[:_DIGEST_DIGITS]}"


def run_cell(cell: Cell) -> Outcome | None:
    """Return the cell's outcome, or None if Ctrl-C cut it short.

    The outcome carries the notes, since nobody would see those of a worker process.
    """
    log = logging.getLogger("dubins_mtsp")
    handler = BufferingHandler(_MOST_NOTES)
    log.addHandler(handler)
    try:
        outcome = _solved(cell)
        notes = tuple(record.getMessage() for record in handler.buffer)
        return replace(outcome, notes=notes)
    except InputError as error:
        return Outcome(cell, error=str(error), refused=isinstance(error, Refusal))
    except KeyboardInterrupt:
        return None
    except (Exception, SystemExit) as error:  # a user's policy may raise anything
        return Outcome(cell, error=f"{type(error).__name__}: {error}")
    finally:
        log.removeHandler(handler)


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
    """Write the outcome's plan, if it has one, and then the record by which `recall` knows it."""
    if outcome.plan is None:
        return
    plan_path, record_path = cell_files(outcome.cell, out)
    record_path.unlink(missing_ok=True)
    write_plan(outcome.plan, plan_path)
    record = {
        "fingerprint": outcome.fingerprint,
        "package": outcome.package,
        "sources": outcome.sources,
        "history": outcome.plan.history,
    }
    write_text(record_path, json.dumps(record))


def recall(cell: Cell, out: Path) -> Outcome | None:
    """Return the outcome of an earlier run with the same settings and code, if its files are whole."""
    plan_path, record_path = cell_files(cell, out)
    try:
        record = json.loads(record_path.read_text())
        if not _is_up_to_date(record, cell):
            return None
        return Outcome(
            cell,
            replace(read_plan(plan_path), history=record["history"]),
            sources=record["sources"],
            package=record["package"],
            fingerprint=record["fingerprint"],
        )
    except (OSError, KeyError, TypeError, ValueError):
        return None


def _is_up_to_date(record: dict[str, Any], cell: Cell) -> bool:
    """Tell whether the cell, this package and the user's modules are as they were for the record."""
    sources = {path: file_digest(path) for path in record["sources"]}
    return (
        record["fingerprint"] == cell.fingerprint
        and record["package"] == package_digest()
        and record["sources"] == sources
    )


def cell_files(cell: Cell, out: Path) -> tuple[Path, Path]:
    """Return the paths of the cell's plan and of its record."""
    name = f"{cell.name}.json"
    return out / "plans" / name, out / "cells" / name
