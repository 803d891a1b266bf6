"""Ctrl-C and its kin, as a flag that cancels a run or as something that waits for a step's end.

Python's own `KeyboardInterrupt` can arise between any two statements: halfway through putting
files in place, or in a finaliser, which prints it and goes on.
"""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from types import FrameType

from .errors import Cancelled

# Requests to end the process. Only Windows has SIGBREAK, and it lacks SIGHUP.
TERMINATIONS = tuple(
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
)
STOP_SIGNALS = (signal.SIGINT, *TERMINATIONS)


class Interruption:
    """Whether a signal has asked the run to stop. A second one stops it without waiting."""

    def __init__(self) -> None:
        self._is_requested = False
        self._may_raise = True

    def is_requested(self) -> bool:
        return self._is_requested

    def always_wait(self) -> None:
        """From here on, let no signal do more than set the flag."""
        self._may_raise = False

    def handle_signal(self, _number: int, _frame: FrameType | None) -> None:
        is_repeated = self._is_requested
        self._is_requested = True
        if is_repeated and self._may_raise:
            raise KeyboardInterrupt


@contextmanager
def flag_signals(numbers: Iterable[int] = STOP_SIGNALS) -> Iterator[Interruption]:
    """Have these signals set a flag until the block ends."""
    interruption = Interruption()
    with _handle_signals(numbers, interruption.handle_signal):
        yield interruption


@contextmanager
def flag_keyboard_interrupt() -> Iterator[Interruption]:
    """Have Ctrl-C set a flag, and raise `KeyboardInterrupt` once the block has ended.

    A program that handles Ctrl-C in its own way is left to do so.
    """
    is_default = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    with flag_signals([signal.SIGINT] if is_default else []) as interruption:
        try:
            yield interruption
        except Cancelled:
            if not interruption.is_requested():
                raise
    if interruption.is_requested():
        raise KeyboardInterrupt


@contextmanager
def hold_signals(numbers: Iterable[int]) -> Iterator[None]:
    """Keep these signals waiting until the block ends, and then let them take their course."""
    held: dict[int, None] = {}  # each once, in order
    try:
        with _handle_signals(numbers, lambda number, _: held.setdefault(number)):
            yield
    finally:
        for number in held:
            signal.raise_signal(number)


def ignore_signals() -> None:
    """Let a process whose work is over end with its own exit status."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


@contextmanager
def _handle_signals(
    numbers: Iterable[int], handler: Callable[[int, FrameType | None], object]
) -> Iterator[None]:
    """Use a handler until the block ends, where Python allows one: on the main thread."""
    earlier_handlers = {}
    try:
        if threading.current_thread() is threading.main_thread():
            for number in numbers:
                earlier = signal.getsignal(number)
                if earlier not in (signal.SIG_IGN, None):  # None: set outside Python
                    earlier_handlers[number] = earlier
                    signal.signal(number, handler)
        yield
    finally:
        for number, earlier in reversed(earlier_handlers.items()):
            if signal.getsignal(number) == handler:
                signal.signal(number, earlier)
