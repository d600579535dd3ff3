"""Runs `set` and reload in turn, in a thread of their own, so that `status` answers meanwhile."""

import logging
import os
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterator

log = logging.getLogger("jcasd")

Envelope = list[bytes]
Job = Callable[[], Envelope | None]  # it returns the reply to send, if there is one


class RetuneThread(threading.Thread):
    def __init__(self) -> None:
        super().__init__(name="retune", daemon=True)
        self.finished = os.eventfd(0, os.EFD_CLOEXEC)  # readable when `replies` has news
        self.unfinished = 0
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._replies: deque[Envelope | None] = deque()

    def add(self, job: Job) -> None:
        self.unfinished += 1
        self._jobs.put(job)

    def replies(self) -> Iterator[Envelope]:
        for _ in range(os.eventfd_read(self.finished)):
            self.unfinished -= 1
            if (reply := self._replies.popleft()) is not None:
                yield reply

    def run(self) -> None:
        while (job := self._jobs.get()) is not None:
            reply = None
            try:
                reply = job()
            except Exception:
                log.exception("retuning met an error")
            self._replies.append(reply)
            os.eventfd_write(self.finished, 1)

    def stop(self, timeout_s: float) -> bool:
        self._jobs.put(None)
        self.join(timeout_s)
        return not self.is_alive()
