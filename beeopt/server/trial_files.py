"""The dashboard's routes to a trial's own files."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from urllib.parse import quote

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from beeopt import limits
from beeopt.analysis.page.trial_folder import TrialFolder
from beeopt.errors import InvalidInputError, NotFoundError, shown
from beeopt.server.access import Access
from beeopt.server.handlers import reported
from beeopt.study import LocalService

Query = Mapping[str, str]

# Whatever a file holds, a browser gets bytes to save. The page decides what to show of them.
_INERT = {
    "cache-control": "no-store",
    "content-security-policy": "default-src 'none'; sandbox",
    "cross-origin-resource-policy": "same-origin",
}


class TrialFiles:
    """On a thread of its own, so that a slow file system holds up nothing else."""

    def __init__(self, service: LocalService, access: Access) -> None:
        self._service, self._access = service, access
        self._thread = ThreadPoolExecutor(1, "beeopt-files")
        self.routes = [
            Route("/dashboard/files", self._endpoint(self._files)),
            Route("/dashboard/file", self._endpoint(self._file)),
        ]

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)

    def _endpoint(
        self, read: Callable[[Query], Response]
    ) -> Callable[[Request], Awaitable[Response]]:
        async def answer(request: Request) -> Response:
            self._access.check(request.headers.get("authorization"), writes=False)
            with reported("The dashboard"):
                loop = asyncio.get_running_loop()
                return await loop.run_in_executor(self._thread, read, request.query_params)

        return answer

    def _files(self, query: Query) -> Response:
        if (folder := self._folder(query)) is None:
            return JSONResponse(None, 200, _INERT)
        files, whole = folder.files()
        listing = {"files": list(map(asdict, files)), "whole": whole}
        sizes = {"mostBytes": limits.FILE_BYTES, "mostPictureBytes": limits.PICTURE_BYTES}
        return JSONResponse(listing | sizes, 200, _INERT)

    def _file(self, query: Query) -> Response:
        if (folder := self._folder(query)) is None:
            raise NotFoundError("the trial has no folder within the server's reach")
        name = query.get("name", "")
        content = folder.read(name, end_only="end" in query)
        saving = f"attachment; filename*=UTF-8''{quote(name.rpartition('/')[2], safe='')}"
        headers = _INERT | {"content-disposition": saving}
        return Response(content, 200, headers, "application/octet-stream")

    def _folder(self, query: Query) -> TrialFolder | None:
        status, id = self._service.get_study(query.get("study", "")), query.get("trial", "")
        if not (id.isascii() and id.isdigit() and len(id) < 11):
            raise InvalidInputError(f"trial should be a trial's id, not {shown(id)}")
        return TrialFolder.of(status, self._service.get_trial(status.id, int(id)))
