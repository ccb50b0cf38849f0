"""A server's first minute: compiling its code and loading its models, in the order that gives an answer soonest."""

import gc
import logging
import threading
from contextlib import suppress

from rocflow.app.logs import log_event
from rocflow.app.query.full_pool import FullPool
from rocflow.app.settings import Settings
from rocflow.models_store.cache import ModelCache
from rocflow.models_store.database import Unavailable
from rocflow.models_store.store import Store
from rocflow.solver.errors import RocflowError
from rocflow.solver.warm import warm_other_queries, warm_steady_queries

_POLL_SECONDS = 0.5


class Readiness:
    """A server is `ready` when no query of a stored model will wait. With an empty store, that is at once."""

    def __init__(self, settings: Settings, store: Store, models: ModelCache, pool: FullPool) -> None:
        self._settings, self._store, self._models, self._pool = settings, store, models, pool
        self.ready = threading.Event()
        self.has_code = False  # until then a query may have to compile, which it must not do on the event loop

    def prepare(self, closing: threading.Event) -> None:
        with suppress(*Unavailable):
            if not self._store.models.catalogue():
                self.ready.set()
        try:
            warm_steady_queries()
            self._yield_to_first_training(closing)
            warm_other_queries()
        finally:
            self.has_code = True
        if gc.get_freeze_count():  # as `rocflow serve` asks. A collection would walk the compiler for 0.1 s
            gc.collect()
            gc.freeze()
        self._load_models()
        try:
            self._pool.warm()
        except Exception:
            if not closing.is_set():
                logging.getLogger("rocflow").exception("the full solver's process did not start")
        self.ready.set()

    def _yield_to_first_training(self, closing: threading.Event) -> None:
        """Until there is a model to ask, the cores do more good in training one."""
        with suppress(*Unavailable):
            while any(job.state == "running" for job in self._store.jobs.active()):
                if self._store.models.catalogue() or closing.wait(_POLL_SECONDS):
                    return

    def _load_models(self) -> None:
        """As many as fit in half the cache."""
        with suppress(*Unavailable):
            for name in self._store.models.catalogue():
                try:
                    if self._models.size < self._settings.cache_bytes / 2:
                        self._models.get(name)
                except RocflowError as error:
                    log_event(str(error), "error")
