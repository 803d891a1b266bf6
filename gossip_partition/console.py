"""Progress, log lines and warnings on standard error."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .feedback import Feedback

BAR_FORMAT = "{percentage:3.0f}% |{bar}| {elapsed}"
BAR_STEPS = 1000


@contextmanager
def open_console(
    is_cancelled: Callable[[], bool], *, show_bar: bool, show_log: bool = True
) -> Iterator[Feedback]:
    """Give a feedback that prints warnings, and if asked, a progress bar and log lines."""

    def make_feedback(
        print_line: Callable[[str], object], on_progress: Callable[[float], object]
    ) -> Feedback:
        return Feedback(
            on_progress=on_progress,
            on_info=print_line if show_log else lambda _: None,
            on_warning=lambda message: print_line(f"warning: {message}"),
            is_cancelled=is_cancelled,
        )

    if not show_bar:
        yield make_feedback(lambda line: print(line, file=sys.stderr), lambda _: None)
        return
    from tqdm import tqdm

    with tqdm(
        total=BAR_STEPS, bar_format=BAR_FORMAT, leave=False, miniters=0, file=sys.stderr
    ) as bar:

        def advance_bar(fraction: float) -> None:
            bar.update(max(round(BAR_STEPS * fraction) - bar.n, 0))

        yield make_feedback(lambda line: bar.write(line, file=sys.stderr), advance_bar)
