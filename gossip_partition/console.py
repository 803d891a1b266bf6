"""Progress, log lines and warnings on standard error."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .feedback import Feedback

BAR = "{percentage:3.0f}% |{bar}| {elapsed}"


@contextmanager
def console(bar: bool, log: bool = True) -> Iterator[Feedback]:
    """Give a feedback that prints warnings, and if asked, a progress bar and log lines."""
    if not bar:
        yield _printing(lambda line: print(line, file=sys.stderr), lambda _: None, log)
        return
    from tqdm import tqdm

    with tqdm(total=1000, bar_format=BAR, leave=False, miniters=0, file=sys.stderr) as meter:
        yield _printing(
            lambda line: meter.write(line, file=sys.stderr),
            lambda fraction: meter.update(max(round(1000 * fraction) - meter.n, 0)),
            log,
        )


def _printing(
    show: Callable[[str], object], advance: Callable[[float], object], log: bool
) -> Feedback:
    return Feedback(
        on_progress=advance,
        on_info=lambda message: show(message) if log else None,
        on_warning=lambda message: show(f"warning: {message}"),
    )
