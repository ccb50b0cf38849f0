"""The child process that runs long work for a server: pickled tasks in, pickled answers out, over its own pipes."""

import os
import pickle
import signal
import sys
import traceback

from rocflow.solver.errors import OutOfMemoryError, RocflowError
from rocflow.solver.training import use_one_blas_thread


def main(niceness: int, warm: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server decides when this process ends
    os.nice(niceness)
    parent, replies = os.getppid(), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a library that prints must not corrupt the replies

    def leave_with_parent() -> None:
        if os.getppid() != parent:
            os._exit(1)

    use_one_blas_thread()
    if warm:
        from rocflow.solver.warm import warm_full_solver

        warm_full_solver()
    result: object = None  # the first reply says that the process is ready
    while True:
        try:
            pickle.dump(result, replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()
            result = None
            task = pickle.load(sys.stdin.buffer)
        except (EOFError, BrokenPipeError):
            os._exit(0)
        try:
            result = task.run(leave_with_parent)
        except RocflowError as error:
            result = error
        except MemoryError:
            result = OutOfMemoryError()
        except Exception:
            result = RuntimeError(traceback.format_exc())


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "warm")
