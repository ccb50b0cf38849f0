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
    from rocflow.models_store.database import Damaged, Unavailable, full_disk

    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}."
    if isinstance(error, Unavailable):
        return full_disk(error) or f"The database is unavailable: {getattr(error, 'orig', error)}"
    if isinstance(error, Damaged):
        return f"The database cannot be used: {error.orig}; restore it from a backup."
    if isinstance(error, MemoryError):
        return "Memory ran out; ask for less, or use a machine with more memory."
    return str(error) if isinstance(error, RocflowError) else None
