"""`rocflow serve` and `rocflow worker`."""

import atexit
import os
import signal
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress

import uvicorn

from rocflow.app.api.protocol import HttpProtocol
from rocflow.app.cli.console import notices, progress_bar
from rocflow.app.jobs.supervisor import supervised_worker
from rocflow.app.logs import capture_library_logs, log_event
from rocflow.app.presets import STARTERS, preset
from rocflow.app.settings import Settings
from rocflow.models_store.database import Unavailable
from rocflow.models_store.jobs import ACTIVE
from rocflow.models_store.store import Store

_SHUTDOWN_SECONDS = 5  # for requests in flight, and for a worker to hand over its jobs


def serve(host: str, port: int, processes: int, worker: bool, starters: bool) -> None:
    capture_library_logs()
    os.environ["ROCFLOW_HOST"] = host  # the access rules depend on it, in every process
    settings = Settings()
    store = Store(settings.home, settings.database_url)
    if store.database.is_read_only:
        log_event("the store is read-only, so nothing is trained", "warning")
        starters = worker = False
    if starters:
        store.jobs.submit_starters([preset(name) for name in STARTERS])
    if notices.is_terminal:
        atexit.register(notices.show_cursor)
        threading.Thread(target=_show_progress, args=(store,), daemon=True).start()
    # Uvicorn raises the signal again once it has stopped. Leaving by an exception lets the worker be stopped too.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with ExitStack() as stack:
        if processes > 1:
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = stack.enter_context(tempfile.TemporaryDirectory())
        if worker:
            stack.enter_context(supervised_worker())
        address = f"http://{f'[{host}]' if ':' in host else host}:{port}{settings.root_path}/"
        log_event("serving", explorer=address, home=str(store.home))
        uvicorn.run(
            "rocflow.app.api.factory:serve_app",
            factory=True,
            host=host,
            port=port,
            workers=processes,
            http=HttpProtocol,
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        )


def _show_progress(store: Store) -> None:
    """A progress bar for each job that is waiting or running when the server starts."""
    with suppress(*Unavailable):
        for job in reversed(store.jobs.active()):
            with progress_bar(job.model) as update:
                while job.state in ACTIVE:
                    time.sleep(0.5)
                    job = store.jobs.get(job.id)
                    update(job.progress, job.message)


def work(settings: Settings, supervised: bool) -> None:
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())

    def leave_in_time() -> None:
        stop.wait()
        time.sleep(_SHUTDOWN_SECONDS)
        os._exit(0)

    def stop_with_parent() -> None:
        while os.read(0, 1):
            pass
        stop.set()

    threading.Thread(target=leave_in_time, daemon=True).start()
    if supervised:
        os.nice(10)  # the server's queries come first
        threading.Thread(target=stop_with_parent, daemon=True).start()

    from rocflow.app.jobs.worker import Worker  # slow imports that a server does not need
    from rocflow.solver.training import use_one_blas_thread

    capture_library_logs()
    use_one_blas_thread()
    worker = Worker(settings)
    worker.run(stop)
    worker.retire()
    log_event("worker stopped")
    os._exit(0)  # without waiting for the steps in progress, which are safe to repeat
