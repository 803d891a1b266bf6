"""Processing's progress bar, log and Cancel button, as a `Feedback`."""

from __future__ import annotations

import time

from qgis.core import QgsProcessingFeedback

from ...gossip_partition.feedback import Feedback

# Each report repaints the dialog. Where QGIS runs a batch on its main thread, that is also the
# only time at which the window hears a click on Cancel.
REPORT_EVERY = 0.1  # seconds


def adapted(host: QgsProcessingFeedback) -> Feedback:
    """Return a feedback that speaks through `host`, whose log shows every message as plain text."""
    reported, percent = 0.0, 0.0

    def report() -> None:
        nonlocal reported
        if time.monotonic() - reported >= REPORT_EVERY:
            host.setProgress(percent)
            reported = time.monotonic()

    def on_progress(fraction: float) -> None:
        nonlocal percent
        percent = max(percent, 100 * fraction)
        report()

    def is_cancelled() -> bool:
        report()
        return bool(host.isCanceled())

    return Feedback(on_progress, host.pushInfo, host.pushWarning, is_cancelled)
