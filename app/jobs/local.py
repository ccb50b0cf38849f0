"""Training in this process, with independent solves side by side on threads."""

import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait

from rocflow.app.jobs.workspace import StoredSnapshots, Workspace
from rocflow.models_store.models import Record
from rocflow.models_store.store import Store
from rocflow.solver.core.snapshots import Request
from rocflow.solver.flow.spec import Spec
from rocflow.solver.grid.ladder import Room
from rocflow.solver.training import train


def train_locally(
    store: Store, spec: Spec, threads: int, progress: Callable[[float, str], None], room: Room = Room()
) -> Record:
    """Train and publish."""
    stopping = threading.Event()

    def tick() -> None:
        if stopping.is_set():
            raise CancelledError

    with store.scratch() as folder, ThreadPoolExecutor(threads, "solve") as pool:
        workspace = Workspace(folder, spec, room)

        def solve_ahead(requests: list[Request]) -> None:
            """One after another, which leaves a thread for the greedy. A failure shows when it is fetched."""
            if threads > 1:
                pool.submit(lambda: [workspace.solve(request, tick) for request in requests])

        def dispatch(requests: list[Request], done: Callable[[float], None]) -> None:
            pending = {pool.submit(workspace.solve, request, tick) for request in requests}
            while pending:
                finished, pending = wait(pending, 0.2, FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                done(1 - len(pending) / len(requests))

        def run() -> Record:
            source = StoredSnapshots(workspace, dispatch, solve_ahead)
            return store.models.publish(train(spec, source, progress, room), folder)

        try:
            return workspace.despite_losses(run, tick)
        finally:
            stopping.set()
            pool.shutdown(cancel_futures=True)
