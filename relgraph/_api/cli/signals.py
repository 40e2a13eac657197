"""Making sure that a signal ends the wait for a line of input."""

from __future__ import annotations

import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SECONDS_TO_NOTICE = 0.2


@contextmanager
def repeating_signals() -> Iterator[None]:
    """Send a signal to this thread again until the block ends, which its handler must bring about.

    Python runs a handler only once the main thread wakes. A signal does not wake `input()` if it
    comes just before the wait begins, or goes to another thread. An alarm would be simpler, but on
    Python 3.10 `input()` fails with SystemError when two different signals are pending.
    """
    heard, told = socket.socketpair()
    told.setblocking(False)
    waiting, ended = threading.get_ident(), threading.Event()

    def repeat() -> None:
        # A repeated signal is heard here too, so it is sent again if it is missed again.
        while (number := heard.recv(1)) and not ended.wait(_SECONDS_TO_NOTICE):
            signal.pthread_kill(waiting, ord(number))

    repeater = threading.Thread(target=repeat, daemon=True)
    repeater.start()
    try:
        signal.set_wakeup_fd(told.fileno())
        yield
    finally:
        ended.set()
        signal.set_wakeup_fd(-1)
        told.close()
        repeater.join()
        heard.close()
