"""The dashboard's models, fitted in a child process so that no ask or tell waits for them."""

import json
import logging
import os
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from dataclasses import dataclass
from pathlib import Path

from beeopt.analysis.page.views import too_few_for_models
from beeopt.records import StudyStatus

log = logging.getLogger("beeopt")

_REST = 4  # times as long as a fit took, before the next of that study starts
_LONGEST_REST = 60.0  # seconds; also after a failure
_UNWANTED = 20.0  # seconds without a page's question, after which a fit is given up
_GLANCE = 0.1  # seconds between looks at the child
_KEPT = 8  # studies
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL")}


@dataclass
class _Fit:
    """The latest of a study."""

    stamp: object = None  # of the results that it is of
    tag: str = ""  # by which a page says that it has this one
    models: bytes = b"null"  # as the child wrote them: parsing megabytes would hold the GIL
    failure: str = ""
    due: float = 0.0  # the earliest start of the next
    wanted: float = 0.0  # when a page last asked


class Fitter:
    """One fit runs at a time, and only for a study that a page is asking about."""

    def __init__(self, db: Path) -> None:
        self._db = db.expanduser().resolve()
        self._fits: dict[tuple[str, int], _Fit] = {}
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._thread: threading.Thread | None = None

    def reply(self, status: StudyStatus, tag: str) -> bytes:
        """JSON, at once. It holds the latest models, unless the page has them under `tag`."""
        if why := too_few_for_models(status):
            state = {"tag": "few", "behind": False, "failure": ""}
            return json.dumps(
                {"fit": state, "models": None if tag == "few" else {"why": why}}
            ).encode()
        key, now = (status.id, status.spec_version), time.monotonic()
        stamp = status.revision, status.completed, status.failed, status.added
        with self._lock:
            fit = self._fits[key] = self._fits.pop(key, _Fit())
            if len(self._fits) > _KEPT:
                del self._fits[next(iter(self._fits))]
            fit.wanted, behind = now, fit.stamp != stamp
            if behind and now >= fit.due and not (self._thread and self._thread.is_alive()):
                self._thread = threading.Thread(
                    target=self._refit, args=(status.id, fit, stamp), name="beeopt-fitting"
                )
                self._thread.start()
            state = {"tag": fit.tag, "behind": behind, "failure": fit.failure}
            models = b"null" if tag == fit.tag else fit.models
        return b'{"fit":%b,"models":%b}' % (json.dumps(state).encode(), models)

    def close(self) -> None:
        self._closed.set()
        if self._thread:
            self._thread.join()

    def _refit(self, study: str, fit: _Fit, stamp: object) -> None:
        started = time.monotonic()
        try:
            models = self._child(study, fit)
        except OSError as error:
            log.warning("the dashboard's models of %s could not be fitted: %s", study, error)
            with self._lock:
                fit.failure = "The models could not be fitted; the server's log says why."
                fit.due = time.monotonic() + _LONGEST_REST
            return
        if models is not None:
            with self._lock:
                fit.stamp, fit.tag, fit.models, fit.failure = stamp, uuid.uuid4().hex, models, ""
                ended = time.monotonic()
                fit.due = ended + min(_REST * (ended - started), _LONGEST_REST)

    def _child(self, study: str, fit: _Fit) -> bytes | None:
        """What fitter.py wrote, or None if that was no longer wanted."""
        # It finds its modules where this process does, and not in the working directory.
        command = [sys.executable, "-P", "-m", "beeopt.server.fitter", str(self._db), study]
        environment = os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)}
        with (
            tempfile.TemporaryFile() as output,
            tempfile.TemporaryFile() as errors,
            subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=errors,
                env=environment,
                creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
            ) as child,
        ):
            while child.poll() is None:
                if self._closed.wait(_GLANCE) or time.monotonic() > fit.wanted + _UNWANTED:
                    child.kill()
                    return None
            errors.seek(0)
            if child.returncode:
                last = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
                raise ChildProcessError(last or f"their process ended with {child.returncode}")
            output.seek(0)
            return output.read()
