"""`dubins-mtsp compile`."""

import multiprocessing
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor

from ..core.compiled.cache import writable_folder
from ..core.compiled.threads import available_cores
from ..core.errors import InputError, one_of, whole_number
from ..core.helpers.processes import follow_parent
from ..core.helpers.text import counted, printable
from .compile_jobs import JOBS, run_job
from .parser import Parser

_DESCRIPTION = """Compile ahead, on all cores, what would otherwise be compiled on its first use.
Run it when you build an image, or once before a cluster's jobs start.
The code goes to NUMBA_CACHE_DIR if that is set. It serves this kind of processor, even if read-only."""


def parser() -> Parser:
    """Return the command's parser."""
    parser = Parser("compile", _DESCRIPTION)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(JOBS)}; by default all")
    parser.add_argument("--workers", type=int, metavar="N", help="processes; by default one for each core")
    return parser


def main(arguments: Sequence[str]) -> int:
    """Run the command, and return its exit status."""
    flags = parser().parse_args(arguments)
    parts = list(dict.fromkeys(flags.parts or JOBS))
    jobs = []
    for part in parts:
        jobs += JOBS[one_of("a part", part, JOBS)]
    workers = available_cores() if flags.workers is None else whole_number("--workers", flags.workers, 1)
    folder = writable_folder()
    if folder is None:
        raise InputError("no folder can keep compiled code: set NUMBA_CACHE_DIR to one")

    processes = min(workers, len(jobs))
    print(f"Compiling {', '.join(parts)} with {counted(processes, 'worker')}.", flush=True)
    began = time.perf_counter()
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(processes, context, initializer=follow_parent) as pool:
        try:
            list(pool.map(run_job, jobs))
        except KeyboardInterrupt:  # what is compiled so far stays
            for process in multiprocessing.active_children():
                process.kill()
            raise
    print(f"Done after {time.perf_counter() - began:.0f} s. The code is in {printable(str(folder))}")
    return 0
