"""Prometheus metrics."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest, multiprocess
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from rocflow.app.query.full_pool import FullPool
from rocflow.models_store.cache import ModelCache
from rocflow.models_store.database import Unavailable
from rocflow.models_store.store import Store

_BUCKETS = (0.0005, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60)


class Metrics(Collector):
    def __init__(self, store: Store, models: ModelCache, pool: FullPool) -> None:
        self._store, self._models, self._pool = store, models, pool
        self._registry = CollectorRegistry()
        # With several API processes, counts go through files in that folder and are added up when scraped.
        shared = "PROMETHEUS_MULTIPROC_DIR" in os.environ
        collector = None if shared else self._registry
        labels = ("method", "route", "status")
        requests = Histogram("rocflow_request_seconds", "HTTP requests", labels, registry=collector, buckets=_BUCKETS)
        answers = Counter("rocflow_answers", "Answers, by the solver that gave them", ("solver",), registry=collector)
        self.requests, self.answers = cache(requests.labels), cache(answers.labels)
        if shared:
            multiprocess.MultiProcessCollector(self._registry)
        ProcessCollector(registry=self._registry)
        self._registry.register(self)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield GaugeMetricFamily("rocflow_cache_bytes", "Memory of the loaded models", self._models.size)
        yield GaugeMetricFamily("rocflow_full_solves", "Full solves running or queued", self._pool.admitted)
        jobs = GaugeMetricFamily("rocflow_jobs", "Training jobs", labels=["state"])
        with suppress(*Unavailable):
            for state, count in self._store.jobs.counts().items():
                jobs.add_metric([state], count)
        yield jobs

    def render(self) -> bytes:
        return generate_latest(self._registry)
