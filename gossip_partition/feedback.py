"""How a run talks to whoever started it: progress, log lines, warnings and cancellation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from .errors import Cancelled


def amount(value: float | None) -> str:
    """Return a demand for a message: whole above 10,000, and to six figures below."""
    return f"{value:,.0f}" if abs(value or 0) >= 10_000 else f"{value:,.6g}"


def _ignore(_: object) -> None:
    return None


@dataclass(frozen=True)
class Feedback:
    """Callbacks into the host. The default is silent and never cancels.

    Code that can run for more than a fraction of a second calls `progress` or `check` as it goes.
    """

    on_progress: Callable[[float], object] = _ignore
    on_info: Callable[[str], object] = _ignore
    on_warning: Callable[[str], object] = _ignore
    is_cancelled: Callable[[], bool] = bool
    warnings: list[str] = field(default_factory=list)
    span: tuple[float, float] = (0.0, 1.0)
    prefix: str = ""

    def check(self) -> None:
        """Raise `Cancelled` if the user has asked to stop."""
        if self.is_cancelled():
            raise Cancelled

    def progress(self, fraction: float) -> None:
        """Report that `fraction` (0 to 1) of this part of the run is done."""
        self.check()
        self.on_progress(self._overall(fraction))

    def part(self, start: float, stop: float) -> Feedback:
        """Return the feedback for a step that fills `start` to `stop` of this part."""
        return replace(self, span=(self._overall(start), self._overall(stop)))

    def about(self, subject: str) -> Feedback:
        """Return a feedback that names `subject` in its warnings and drops plain log lines."""
        return replace(self, prefix=f"{self.prefix}{subject}: ", on_info=_ignore)

    def quiet(self) -> Feedback:
        """Return a feedback for a step that has no progress or log lines of its own."""
        return replace(self.part(0, 0), on_info=_ignore)

    def buffered(self) -> Feedback:
        """Return a feedback that shows no warnings, but collects them in a list of its own."""
        return replace(self, warnings=[], on_warning=_ignore, prefix="")

    def info(self, message: str) -> None:
        self.on_info(message)

    def warn(self, message: str) -> None:
        """Show a warning, once, and keep it for the result."""
        message = self.prefix + message
        if message not in self.warnings:
            self.warnings.append(message)
            self.on_warning(message)

    def _overall(self, fraction: float) -> float:
        start, stop = self.span
        return start + (stop - start) * min(max(fraction, 0.0), 1.0)
