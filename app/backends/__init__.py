"""Where a command's work happens: in the local store, or on a server. Neither loads the other's libraries."""

from typing import TYPE_CHECKING

from rocflow.app.settings import Settings

if TYPE_CHECKING:
    from rocflow.app.backends.local import Local
    from rocflow.app.backends.remote import Remote


def backend(settings: Settings, server: str | None) -> "Local | Remote":
    if server:
        from rocflow.app.backends.remote import Remote

        return Remote(settings, server)
    from rocflow.app.backends.local import Local

    return Local(settings)
