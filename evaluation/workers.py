"""The processes that run cells. On Linux they are forked from one server, which imports for them all."""

import multiprocessing
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing.context import BaseContext

from ..core.helpers.processes import follow_parent, reseed_global_streams

SERVER_FOLDER = "DUBINS_MTSP_SERVER_FOLDER"  # the variable that tells the server where its socket is
_SAFE_PATH = "PYTHONSAFEPATH"  # keeps a file in the working folder from passing for a library
_LONGEST_SOCKET_PATH = 107  # bytes
_SOCKET_NAME = "/pymp-12345678/listener-12345678"  # as multiprocessing names it, within the temporary folder


def start_server(with_torch: bool) -> BaseContext:
    """Start the server, unless it runs already, and return the context that workers are made in.

    It imports in the background, so an early call spares the wait.
    """
    if sys.platform != "linux":  # elsewhere, system libraries do not survive a fork
        return multiprocessing.get_context("spawn")
    if len(os.fsencode(tempfile.gettempdir() + _SOCKET_NAME)) > _LONGEST_SOCKET_PATH:
        return multiprocessing.get_context("spawn")
    from multiprocessing import forkserver, util

    modules = [f"{__package__}.server_folder", f"{__package__}.cells"]
    if with_torch:
        modules.append(f"{__package__}.preloaded_torch")
    forkserver.set_forkserver_preload(modules)
    is_set = _SAFE_PATH in os.environ
    os.environ.setdefault(_SAFE_PATH, "1")
    try:
        if multiprocessing.parent_process() is None:  # a run of a sweep may share its parent's folder
            os.environ[SERVER_FOLDER] = util.get_temp_dir()
        forkserver.ensure_running()
    except OSError:  # a sandbox may forbid its socket
        return multiprocessing.get_context("spawn")
    finally:
        os.environ.pop(SERVER_FOLDER, None)
        if not is_set:
            del os.environ[_SAFE_PATH]
    return multiprocessing.get_context("forkserver")


def new_worker() -> ProcessPoolExecutor:
    """Return a pool of one process, since a crash breaks its whole pool."""
    context = start_server(with_torch=False)
    return ProcessPoolExecutor(1, mp_context=context, initializer=_begin_work, initargs=(dict(os.environ),))


def _begin_work(environment: dict[str, str]) -> None:
    """Take the parent's present environment in place of the server's, and follow that parent."""
    os.environ.clear()
    os.environ.update(environment)
    reseed_global_streams()
    follow_parent()
