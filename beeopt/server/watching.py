"""WatchArchive for many watchers at little more than the cost of one."""

import asyncio
import contextlib
import math
from collections.abc import AsyncGenerator, Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from weakref import WeakValueDictionary

from beeopt import limits
from beeopt.errors import CrowdedError
from beeopt.server.lanes import Lanes
from beeopt.study.service import LocalService, check_interval
from beeopt.v1 import study_service_pb2 as pb
from beeopt.wire import studies, trials

_POLL_SECONDS = 0.05
_INTERVAL_SECONDS = 0.2
_REST = 4  # times as long as a snapshot took, before the next of its kind is made


@dataclass
class _Feed:
    """The latest snapshot for one query. One watcher at a time looks for a newer one."""

    data: bytes = b""
    revision: int = -1
    last: bool = False  # of a finished study
    due: float = -math.inf
    looked: float = -math.inf
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)


class Watching:
    """All methods belong to the event loop's thread."""

    def __init__(self, service: LocalService, lanes: Lanes) -> None:
        self._service, self._lanes = service, lanes
        self._feeds: WeakValueDictionary[Hashable, _Feed] = WeakValueDictionary()
        self.count = 0

    async def snapshots(self, request: pb.WatchArchiveRequest) -> AsyncGenerator[bytes, None]:
        """Serialized responses. The next is fetched only once the consumer has taken the last."""
        given = request.HasField("interval_seconds")
        interval = request.interval_seconds if given else _INTERVAL_SECONDS
        check_interval(interval)
        if self.count >= limits.WATCHERS:
            raise CrowdedError(f"the server has {self.count:,} watchers; poll GetArchive instead")
        self.count += 1
        try:
            clock = asyncio.get_running_loop().time
            study = await self._lanes.read(partial(self._service.resolve, request.study))
            query = studies.read_query(request)
            key = study, query.max_points, *sorted(query.reference_point.items())
            feed, sent, joined = self._feeds.setdefault(key, _Feed()), None, clock()
            while True:
                async with feed.turn:
                    # The first snapshot must be as new as the call.
                    if feed.looked <= joined if sent is None else clock() >= feed.due:
                        await self._refresh(feed, study, partial(self._snapshot, study, request))
                last, due = feed.last, feed.due
                if feed.revision != sent:
                    sent, due = feed.revision, max(due, clock() + interval)
                    yield feed.data
                if last:
                    return
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout_at(due):
                        await self._lanes.stopping.wait()
                        feed.due = -math.inf  # so that the next look is refused
        finally:
            self.count -= 1

    async def _refresh(
        self, feed: _Feed, study: str, snapshot: Callable[[], tuple[int, bytes]]
    ) -> None:
        clock = asyncio.get_running_loop().time
        started = clock()
        revision, finished = await self._lanes.read(partial(self._service.pulse, study))
        if revision != feed.revision:
            feed.revision, feed.data = await self._lanes.scan(snapshot)
        feed.last, feed.looked = finished, started
        feed.due = clock() + max(_POLL_SECONDS, _REST * (clock() - started))

    def _snapshot(self, study: str, request: pb.WatchArchiveRequest) -> tuple[int, bytes]:
        page = self._service.get_archive(study, studies.read_query(request))
        response = pb.WatchArchiveResponse(
            next_page_token=page.next_token, spec_version=page.spec_version
        )
        trials.write_archive(response.archive, page.content)
        return page.content.revision, response.SerializeToString()
