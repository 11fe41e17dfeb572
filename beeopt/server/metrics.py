"""Prometheus metrics, as listed in docs/operations.md."""

import asyncio
import contextlib
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import prometheus_client as prometheus
from google.rpc import code_pb2  # type: ignore[import-untyped]
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from beeopt.errors import BeeoptError
from beeopt.records import StudyState, StudyStatus, TrialState
from beeopt.server.access import Access
from beeopt.study import LocalService
from beeopt.wire.status import status_of

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60)


class Metrics:
    def __init__(self, service: LocalService, db: Path | None, watchers: Callable[[], int]) -> None:
        registry = self._registry = prometheus.CollectorRegistry()
        self._seconds = prometheus.Histogram(
            "beeopt_call_seconds",
            "How long calls took, waiting included.",
            ["method", "code"],
            buckets=_SECONDS,
            registry=registry,
        )
        self._series: dict[tuple[str, str], prometheus.Histogram] = {}
        prometheus.Gauge("beeopt_watchers", "Streams.", registry=registry).set_function(watchers)
        prometheus.ProcessCollector(registry=registry)
        registry.register(_Studies(service, db))

    def record(self, method: str, started: float, error: BeeoptError | None = None) -> None:
        """`started` is by `time.perf_counter`."""
        key = method, "OK" if error is None else code_pb2.Code.Name(status_of(error).code)
        if key not in self._series:
            self._series[key] = self._seconds.labels(*key)
        self._series[key].observe(time.perf_counter() - started)

    def route(self, access: Access) -> Route:
        scraping = asyncio.Lock()

        async def scrape(request: Request) -> Response:
            access.check(request.headers.get("authorization"), writes=False)
            async with scraping:
                text = await asyncio.to_thread(prometheus.generate_latest, self._registry)
            return Response(text, media_type="text/plain; version=0.0.4")

        return Route("/metrics", scrape)


class _Studies(Collector):
    """Read from the database at each scrape, so a restart resets nothing."""

    def __init__(self, service: LocalService, db: Path | None) -> None:
        self._service, self._db = service, db

    def collect(self) -> Iterator[Metric]:
        trials = GaugeMetricFamily("beeopt_trials", "Trials.", labels=["study", "state"])
        budgets = GaugeMetricFamily("beeopt_budget", "Trials to spend.", labels=["study"])
        spent = GaugeMetricFamily("beeopt_spent", "Of the budget.", labels=["study"])
        states = GaugeMetricFamily("beeopt_study_state", "1 if so.", labels=["study", "state"])
        for status in self._statuses():
            for kind in (*TrialState, "added"):
                trials.add_metric([status.name, kind], getattr(status, kind))
            if status.spec.budget:
                budgets.add_metric([status.name], status.spec.budget)
            spent.add_metric([status.name], status.spent)
            now = "paused_itself" if status.paused_itself else status.state
            for state in (*StudyState, "paused_itself"):
                states.add_metric([status.name, state], state == now)
        yield from (trials, budgets, spent, states)
        if self._db:
            with contextlib.suppress(OSError):
                size, free = self._db.stat().st_size, shutil.disk_usage(self._db).free
                yield GaugeMetricFamily("beeopt_database_bytes", "The size of the file.", size)
                yield GaugeMetricFamily("beeopt_disk_free_bytes", "The room beside it.", free)

    def _statuses(self) -> Iterator[StudyStatus]:
        page = self._service.list_studies()
        yield from page.content
        while page.next_token:
            page = self._service.list_studies(page_token=page.next_token)
            yield from page.content
