"""Importing this makes the workers' server remove its socket's folder, which a killed command cannot do."""

import atexit
import os
import shutil

from .workers import SERVER_FOLDER


def _remove(folder: str, server_pid: int) -> None:
    if os.getpid() == server_pid:  # workers inherit this function
        shutil.rmtree(folder, ignore_errors=True)


if SERVER_FOLDER in os.environ:
    atexit.register(_remove, os.environ.pop(SERVER_FOLDER), os.getpid())
