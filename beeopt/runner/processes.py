"""Starting simulators, and ending them with all that they started."""

import contextlib
import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

import psutil

_GRACE_SECONDS = 2.0  # for a solver to return its licence
_WAKE_SECONDS = 0.25
# Windows has no sessions. There a new process group keeps Ctrl-C from a child.
_OWN_GROUP: int = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)


class StoppedError(Exception):
    """The run is ending: the simulation was cut short, and has not failed."""


class Processes:
    """The simulators under way. Threads share it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: set[subprocess.Popen[bytes]] = set()
        self._stopping = threading.Event()

    def run(
        self,
        command: Sequence[str],
        folder: Path,
        timeout: float | None,
        environment: Mapping[str, str],
        stdin: Path | None,
    ) -> int | None:
        """The exit code, or None after a timeout. The output is added to files in `folder`."""
        with self._lock:
            if self._stopping.is_set():
                raise StoppedError
            with (
                open(stdin or os.devnull, "rb") as source,
                (folder / "stdout").open("ab") as out,
                (folder / "stderr").open("ab") as err,
            ):
                # In a session of its own, so that Ctrl-C reaches only us.
                process = subprocess.Popen(
                    command,
                    cwd=folder,
                    env={**_inherited(), **environment, "PWD": str(folder)},
                    stdin=source,
                    stdout=out,
                    stderr=err,
                    start_new_session=True,
                    creationflags=_OWN_GROUP,
                )
            self._running.add(process)
        try:
            code = _wait(process, timeout)
        finally:
            _end_trees([process])
            with self._lock:
                self._running.remove(process)
        # A batch system signals every process of a job, and may reach the simulator first.
        signalled = code in (-signal.SIGTERM, 128 + signal.SIGTERM)
        if self._stopping.wait(1.0 if signalled else 0):
            raise StoppedError
        return code

    def stop(self) -> None:
        """Ends every simulator, and lets no other start."""
        with self._lock:
            self._stopping.set()
            running = list(self._running)
        _end_trees(running)


def _wait(process: subprocess.Popen[bytes], timeout: float | None) -> int | None:
    """In short spells on the main thread, since on Windows Ctrl-C does not break a wait."""
    end = time.monotonic() + (math.inf if timeout is None else timeout)
    spell = _WAKE_SECONDS if threading.current_thread() is threading.main_thread() else math.inf
    while True:
        seconds = max(0, min(spell, end - time.monotonic()))
        try:
            return process.wait(None if math.isinf(seconds) else seconds)
        except subprocess.TimeoutExpired:
            if time.monotonic() >= end:
                return None


def _end_trees(roots: Sequence[subprocess.Popen[bytes]]) -> None:
    """Descendants are found by parentage, and those that lost their parent by process group."""
    family: list[psutil.Process] = []
    for root in roots:
        if root.poll() is None:
            with contextlib.suppress(psutil.Error):
                family += psutil.Process(root.pid).children(recursive=True)
    try:
        for member in family:
            with contextlib.suppress(psutil.Error):
                member.terminate()
        for root in roots:
            root.terminate()
        deadline = time.monotonic() + _GRACE_SECONDS
        while time.monotonic() < deadline and (
            any(root.poll() is None for root in roots) or any(map(_is_alive, family))
        ):
            time.sleep(0.02)
    finally:
        for member in family:
            with contextlib.suppress(psutil.Error):
                member.kill()
        for root in roots:
            if sys.platform != "win32":
                with contextlib.suppress(OSError):
                    os.killpg(root.pid, signal.SIGKILL)
            root.kill()
            root.wait()


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _inherited() -> dict[str, str]:
    """Without tokens: a solver may print its environment, and its log may be stored and shown."""
    return {k: v for k, v in os.environ.items() if k not in ("BEEOPT_TOKEN", "BEEOPT_READ_TOKEN")}
