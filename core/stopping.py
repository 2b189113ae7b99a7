"""Ctrl-C, and the signals that commands treat like it: SIGTERM from schedulers, SIGHUP from a terminal."""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

_POLL_SECONDS = 0.25
_STDOUT, _STDERR = 1, 2  # file descriptors
_responses: list[Callable[[], None]] = []  # of the open `_responding` blocks, innermost last


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def handling(handlers: Mapping[Any, Callable[..., Any]]) -> Iterator[None]:
    """Handle these signals within the block. Only the main thread can, so elsewhere this does nothing."""
    usual_handlers = {}
    if _is_main_thread():
        for number, handler in handlers.items():
            usual_handlers[number] = signal.signal(number, handler)
    try:
        yield
    finally:
        for number, usual_handler in usual_handlers.items():
            signal.signal(number, usual_handler)


@contextmanager
def _responding(response: Callable[[], None]) -> Iterator[None]:
    """Within the block, call `response` at the first Ctrl-C, or at a signal that acts as one."""
    if not _is_main_thread():
        yield
        return

    def first_ctrl_c(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _respond()

    handlers = {}
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        handlers[signal.SIGINT] = first_ctrl_c
    with handling(handlers):
        _responses.append(response)
        try:
            yield
        finally:
            _responses.pop()


def _respond() -> None:
    """Call the response of every open block. If there is none, raise as Ctrl-C usually does."""
    if not _responses:
        raise KeyboardInterrupt
    for response in _responses:
        response()


def ctrl_c_sets(flag: threading.Event) -> AbstractContextManager[None]:
    """Within the block, the first Ctrl-C only sets `flag`. A second one raises as usual."""
    return _responding(flag.set)


@contextmanager
def ctrl_c_breaks_off(flag: threading.Event) -> Iterator[None]:
    """Ctrl-C ends the block at once and sets `flag`, for code that would never look at it."""

    def break_off() -> None:
        raise KeyboardInterrupt

    try:
        with _responding(break_off):
            yield
    except KeyboardInterrupt:
        flag.set()


class _TimeIsUp(BaseException):
    """It is no `Exception`, so that the code which it breaks off does not catch it."""


@contextmanager
def broken_off_when(is_over: Callable[[], bool]) -> Iterator[None]:
    """End the block once `is_over` says so, for code that would never ask. Windows has no timer for this."""
    if not hasattr(signal, "setitimer") or not _is_main_thread():
        yield
        return

    def ask(*_: object) -> None:
        if is_over():
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise _TimeIsUp

    with suppress(_TimeIsUp), handling({signal.SIGALRM: ask}):
        signal.setitimer(signal.ITIMER_REAL, _POLL_SECONDS, _POLL_SECONDS)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)


def ending_signals() -> list[int]:
    """Return SIGTERM and SIGHUP, as far as this system has them."""
    names = [name for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    return [getattr(signal, name) for name in names]


def forget_handlers() -> None:
    """Give a forked process the handlers of a new one, since it will never leave its parent's blocks."""
    _responses.clear()
    if callable(signal.getsignal(signal.SIGINT)):
        signal.signal(signal.SIGINT, signal.default_int_handler)
    for number in ending_signals():
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def signals_act_as_ctrl_c() -> Iterator[list[int]]:
    """Treat the ending signals as Ctrl-C within the block, and yield the list of those received.

    Only the first counts, as launchers and shells often send several.
    """
    received: list[int] = []
    terminals = [stream for stream in (_STDOUT, _STDERR) if os.isatty(stream)]

    def stop(number: int, _: object) -> None:
        # Writing to a terminal that has closed would raise before the result is saved.
        for stream in terminals:
            if not os.isatty(stream):
                null_device = os.open(os.devnull, os.O_WRONLY)
                os.dup2(null_device, stream)
        received.append(number)
        if len(received) == 1:
            _respond()

    # A signal that is ignored, as under nohup, stays so.
    unhandled = [number for number in ending_signals() if signal.getsignal(number) == signal.SIG_DFL]
    with handling(dict.fromkeys(unhandled, stop)):
        yield received
