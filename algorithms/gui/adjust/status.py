"""The line that names the plan, and shows a slow step's progress with a button to cancel it."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QProgressBar, QSizePolicy, QToolButton, QWidget

DELAY_MS = 200  # before progress shows: less would make it flicker at every click
BAR_STEPS = 100


class StatusLine(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.heading = QLabel()
        self.heading.setStyleSheet("font-weight: bold")
        self.heading.setTextFormat(Qt.TextFormat.PlainText)
        self.heading.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.bar = QProgressBar()
        self.bar.setRange(0, BAR_STEPS)
        self.cancel_button = QToolButton()
        self.cancel_button.setText("Cancel")
        self.cancel_button.setToolTip("Stop, and leave the plan as it was.")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for widget in (self.heading, self.bar, self.cancel_button):
            row.addWidget(widget)
        self.setFixedHeight(self.sizeHint().height())  # so that the table never jumps
        self._delay = QTimer(self)
        self._delay.setSingleShot(True)
        self._delay.timeout.connect(lambda: self._switch(is_busy=True))
        self.hide_progress()

    def start_step(self, title: str) -> None:
        self.bar.setFormat(f"{title}…")
        self.bar.setValue(0)
        if not self._delay.isActive():
            self._delay.start(DELAY_MS)

    def show_progress(self, fraction: float) -> None:
        self.bar.setValue(round(fraction * BAR_STEPS))

    def hide_progress(self) -> None:
        self._delay.stop()
        self._switch(is_busy=False)

    def _switch(self, *, is_busy: bool) -> None:
        self.heading.setVisible(not is_busy)
        self.bar.setVisible(is_busy)
        self.cancel_button.setVisible(is_busy)
