"""The wheel installs this as the top-level package `app`, for `app.create_app()`."""

from pkgutil import extend_path

from rocflow.app import create_app

__all__ = ["create_app"]
__path__: list[str] = extend_path(globals().get("__path__", []), __name__)  # or it would hide a user's own folder `app`
