"""Failures of the store."""

from rocflow.solver.errors import RocflowError


class NotFoundError(RocflowError):
    """No such model, version or job."""


class DamagedModelError(RocflowError):
    """A stored or imported model whose files are missing, altered or of an unknown format."""


class StoreError(RocflowError):
    """A database or a folder that this release cannot use."""


class ReadOnlyError(StoreError):
    """A change to a store that can only be read."""


class QueueFullError(RocflowError):
    """Too much work is waiting; the same request may succeed later."""


class JobEndedError(RocflowError):
    """The job is over, so it can be neither cancelled nor continued."""
