"""A thread that lasts as long as QGIS, on which to make coordinate systems.

A CRS keeps its PROJ object in the context of the thread that made it, and QGIS frees that object
when the thread ends, as an idle worker does after 30 seconds. If another thread has used the CRS,
QGIS's cache goes on handing it out, valid to all appearances, and it can never be transformed.
The main thread would serve too, but a script may have it waiting for the run.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import cache
from queue import SimpleQueue
from typing import Any, TypeVar

Made = TypeVar("Made")


def on_lasting_thread(make: Callable[[], Made]) -> Made:
    """Return what `make` returns, having called it on a thread that never ends."""
    if threading.current_thread() is threading.main_thread():
        return make()
    answer: Future[Made] = Future()
    _queue().put((make, answer))
    return answer.result()


@cache
def _queue() -> SimpleQueue[Any]:
    queue: SimpleQueue[Any] = SimpleQueue()
    # An executor's thread would end when the plugin is unloaded, while its layers are still shown.
    threading.Thread(target=_serve, args=[queue], name="gossip-crs", daemon=True).start()
    return queue


def _serve(queue: SimpleQueue[Any]) -> None:
    while True:
        make, answer = queue.get()
        try:
            answer.set_result(make())
        except Exception as error:
            answer.set_exception(error)
