"""The failures of settings, disks and databases, in a sentence."""

from pydantic import ValidationError

from rocflow.app.settings import Settings
from rocflow.solver.errors import InvalidInputError, RocflowError


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        fault = error.errors()[0]
        raise InvalidInputError(f"ROCFLOW_{str(fault['loc'][0]).upper()} is not valid: {fault['msg']}.") from None


def cause_of(error: Exception) -> str | None:
    """None for an error that nobody expects."""
    from rocflow.models_store.database import Unavailable

    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}."
    if isinstance(error, Unavailable):
        return f"The database is unavailable: {getattr(error, 'orig', error)}"
    return str(error) if isinstance(error, RocflowError) else None
