"""Where the command line's and Python's work happens: in this process, or on a server. Nothing here prints."""

from typing import TYPE_CHECKING, TypeAlias

from rocflow.app.settings import Settings

if TYPE_CHECKING:  # neither loads the other's libraries
    from rocflow.app.backends.local import Local
    from rocflow.app.backends.remote import Remote

Backend: TypeAlias = "Local | Remote"


def backend(settings: Settings, server: str | None) -> Backend:
    """For a command, which has its process to itself."""
    if server:
        from rocflow.app.backends.remote import Remote, key_in

        return Remote(server, key_in(settings), timeout=settings.client_timeout)
    from rocflow.app.backends.local import Local
    from rocflow.solver.kernels import sparing
    from rocflow.solver.training import use_one_blas_thread

    if not sparing():  # which takes longer than one query
        use_one_blas_thread()
    return Local(settings)
