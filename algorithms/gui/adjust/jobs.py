"""The panel's work, one job after another, with the slow steps of each on a worker thread."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Collection, Generator
from functools import partial
from typing import Any, NamedTuple

from qgis.core import QgsApplication, QgsTask
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ....gossip_partition.errors import OUT_OF_MEMORY, Cancelled, InputError
from ....gossip_partition.feedback import Feedback

CANCELLED = "Cancelled. Nothing was changed."
FAILED = "That failed unexpectedly: see Python error in the Log Messages panel."


class JobStep(NamedTuple):
    """Work for another thread. It must change nothing that the window uses."""

    title: str
    work: Callable[[Feedback], Any]
    layer_ids: Collection[str] = ()  # the project's layers that it reads
    writes_files: bool = False  # so that once it has ended, it is too late to cancel


# A job runs on the main thread. It yields each slow step, and is sent what that returns or thrown
# what it raises: `Cancelled`, if the user stops it. It returns a message for the user, or "".
Job = Generator[JobStep, Any, str]


class JobQueue(QObject):
    """Jobs wait their turn, so that a click made during an edit is not lost."""

    step_started = pyqtSignal(str)  # its title
    progressed = pyqtSignal(float)  # from 0 to 1
    job_ended = pyqtSignal(list)  # lines for the user: its message and its warnings, if any

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._waiting: deque[Job] = deque()
        self._current: Job | None = None
        self._task: _StepTask | None = None
        self._warnings: list[str] = []  # of the current job
        self._is_abandoned = False  # whether nobody waits to hear how the current job ends

    def __contains__(self, job: Job | None) -> bool:
        return job is not None and (job is self._current or job in self._waiting)

    @property
    def is_busy(self) -> bool:
        return self._current is not None or bool(self._waiting)

    def add(self, job: Job) -> None:
        self._waiting.append(job)
        self._start_next_job()

    def cancel(self) -> None:
        """Stop the current job at its next check, and drop those that wait."""
        self._waiting.clear()
        if self._task is not None:
            self._task.cancel()

    def abandon(self) -> None:
        """Cancel without a word. Files that are being written are finished."""
        self._waiting.clear()
        if self._task is not None and not self._task.writes_files:
            self._is_abandoned = True
            self._task.cancel()

    def shut_down(self) -> None:
        """Abandon the jobs, and return only when no thread works on one."""
        self.abandon()
        while self._task is not None:
            self._task.complete()
            self._resume_after(self._task)

    def release_layers(self, layer_ids: Collection[str]) -> None:
        """Stop a step that reads one of these layers, and wait: QGIS is about to free them."""
        task = self._task
        if task is not None and not task.layer_ids.isdisjoint(layer_ids):
            self.cancel()
            task.complete()

    def _start_next_job(self) -> None:
        if self._current is None and self._waiting:
            job = self._current = self._waiting.popleft()
            self._warnings = []
            self._is_abandoned = False
            self._advance(partial(next, job))

    def _advance(self, resume: Callable[[], JobStep]) -> None:
        """Run the current job up to its next step, or to its end."""
        try:
            step = resume()
        except StopIteration as end:
            self._end_job(list(filter(None, [end.value, *self._warnings])))
        except InputError as error:
            self._end_job([str(error)])
        except Cancelled:
            if not self._is_abandoned:  # it may have been cancelled in QGIS's own list of tasks
                self._waiting.clear()
            self._end_job([CANCELLED])
        except MemoryError:
            self._end_job([OUT_OF_MEMORY])
        except Exception:
            self._end_job([FAILED])
            raise
        else:
            self._start_step(step)

    def _start_step(self, step: JobStep) -> None:
        # An opened plan keeps its feedback, which therefore speaks for whichever step is running.
        feedback = Feedback(
            on_progress=self._report_progress,
            is_cancelled=self._is_cancelled,
            warnings=self._warnings,
        )
        self._task = _StepTask(step, feedback, self._resume_after)
        self._task.progressChanged.connect(self._on_progress_changed)
        self.step_started.emit(step.title)
        QgsApplication.taskManager().addTask(self._task)

    def _resume_after(self, task: _StepTask) -> None:
        job = self._current
        if task is not self._task or job is None:  # `shut_down` has not waited to be told
            return
        self._task = None
        self._advance(partial(task.hand_over, job))

    def _end_job(self, lines: list[str]) -> None:
        self._current = None
        self.job_ended.emit([] if self._is_abandoned else lines)
        self._start_next_job()

    def _report_progress(self, fraction: float) -> None:
        task = self._task
        if task is not None and not task.has_ended and 100 * fraction >= task.progress() + 1:
            task.setProgress(100 * fraction)

    def _is_cancelled(self) -> bool:
        task = self._task
        return task is not None and task.is_cancelled

    def _on_progress_changed(self, percent: float) -> None:
        self.progressed.emit(percent / 100)


class _StepTask(QgsTask):
    """QGIS frees a task soon after it ends. The attributes here outlast that."""

    def __init__(
        self, step: JobStep, feedback: Feedback, on_end: Callable[[_StepTask], None]
    ) -> None:
        super().__init__(f"Adjust: {step.title}", QgsTask.Flag.CanCancel)
        self.layer_ids = frozenset(step.layer_ids)
        self.writes_files = step.writes_files
        self.is_cancelled = False
        self._work: Callable[[], Any] | None = partial(step.work, feedback)
        self._result: Any = None
        self._error: Exception | None = None
        self._on_end = on_end
        self._working = threading.Lock()

    @property
    def has_ended(self) -> bool:
        return self._work is None

    def cancel(self) -> None:
        self.is_cancelled = True
        if not self.has_ended:
            super().cancel()

    def complete(self) -> None:
        """Do the work on this thread, or wait for the thread that is doing it."""
        with self._working:
            if self._work is None:
                return
            try:
                if self.is_cancelled:
                    raise Cancelled
                self._result = self._work()
            except Exception as error:  # raised again in the job, on the main thread
                self._error = error
            finally:
                self._work = None

    def hand_over(self, job: Job) -> JobStep:
        """Resume a job with what the work gave, and keep none of that. Return its next step."""
        result, error = self._result, self._error
        self._result = self._error = None
        if error is None and self.is_cancelled and not self.writes_files:
            error = Cancelled()
        return job.send(result) if error is None else job.throw(error)

    def run(self) -> bool:
        self.complete()
        return True

    def finished(self, _result: bool) -> None:
        self.complete()  # QGIS never runs a task that is cancelled while it waits for a thread
        # Not from within QGIS's task manager, as the job may add a task or open a dialog.
        QTimer.singleShot(0, partial(self._on_end, self))
