"""The worker process that `rocflow serve` keeps beside itself."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rocflow.app.children import start_module
from rocflow.app.logs import log_event


@contextmanager
def supervised_worker() -> Iterator[None]:
    """Restarts the worker if it dies. It stops when its standard input closes, as it does if this process is killed."""
    stopping = threading.Event()

    def supervise() -> None:
        while not stopping.is_set():
            with start_module("rocflow.app.cli.main", "worker", "--supervised") as child:
                while child.poll() is None and not stopping.wait(0.2):
                    pass
            if not stopping.wait(1):
                log_event("the worker died, and is being restarted", "warning", code=child.returncode)

    thread = threading.Thread(target=supervise, name="supervisor", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
