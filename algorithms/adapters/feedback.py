"""Processing's progress bar, log and Cancel button, as a `Feedback`."""

from __future__ import annotations

import time

from qgis.core import QgsProcessingFeedback

from ...gossip_partition.feedback import Feedback

# Each report repaints the dialog. Where QGIS runs a batch on its main thread, that is also the
# only time at which the window notices a click on Cancel.
REPORT_INTERVAL = 0.1  # seconds


def adapt_feedback(processing_feedback: QgsProcessingFeedback) -> Feedback:
    """Return a feedback that reports to Processing, whose log shows each message as plain text."""
    last_report_time = 0.0
    percent = 0.0

    def report_if_due() -> None:
        nonlocal last_report_time
        if time.monotonic() - last_report_time >= REPORT_INTERVAL:
            processing_feedback.setProgress(percent)
            last_report_time = time.monotonic()

    def on_progress(fraction: float) -> None:
        nonlocal percent
        percent = max(percent, 100 * fraction)
        report_if_due()

    def is_cancelled() -> bool:
        report_if_due()
        return bool(processing_feedback.isCanceled())

    return Feedback(
        on_progress, processing_feedback.pushInfo, processing_feedback.pushWarning, is_cancelled
    )
