"""The file in a trial's folder that says what was started there, and how it ended.

Its first line is a `Heading`. These lines are added to it:

    step PID     a recorder has started the next step
    exit CODE    and that step has ended
    cut          it was told to end, so its outputs may be partial whatever its code
    synced       its outputs are on disk
    clock TIME   after an idle spell, the timeout counts from here
    judged       a run saw it fail
"""

import contextlib
import json
import os
import secrets
import socket
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import psutil

from beeopt.records import Params
from beeopt.runner.written import Stamps
from beeopt.storage.trial_folders import LOGBOOK

if sys.platform != "win32":
    import fcntl


@dataclass(slots=True)
class Heading:
    attempt: int
    params: Params
    steps: int
    simulator: str
    parts: dict[str, str]  # of that fingerprint
    inputs: Stamps
    home: str = ""  # the study file's folder
    host: str = field(default_factory=socket.gethostname)
    began: float = field(default_factory=time.time)
    token: str = field(default_factory=lambda: f"beeopt-{secrets.token_hex(8)}")


@dataclass(slots=True)
class Logbook:
    """As it stood when it was read."""

    heading: Heading
    written: float  # when its last line was
    clock: float
    codes: list[int] = field(default_factory=list)  # of the steps that have ended
    pid: int | None = None  # of the recorder of a step that has not
    cut: bool = False
    synced: bool = False
    judged: bool = False
    unstartable: int = 0  # an errno

    @classmethod
    def read(cls, folder: Path) -> "Logbook | None":
        """None if it is missing or damaged."""
        try:
            path = folder / LOGBOOK
            first, *lines, _unfinished = path.read_text(errors="replace").split("\n")
            heading = Heading(**json.loads(first))
            book = cls(heading, path.stat().st_mtime, heading.began)
            for line in lines:
                book._take(line)
        except (OSError, ValueError, TypeError):
            return None
        return book

    def _take(self, line: str) -> None:
        match line.split():  # the shell may add remarks of its own
            case ["step", pid]:
                self.pid, self.synced = int(pid), False
            case ["exit", code]:
                self.pid = None
                self.codes.append(int(code))
            case ["clock", seconds]:
                self.clock = float(seconds)
            case ["unstartable", number]:
                self.unstartable = int(number)
            case ["cut" | "synced" | "judged" as flag]:
                setattr(self, flag, True)

    @property
    def complete(self) -> bool:
        """Whether every step ran to its own end, with whatever code."""
        return len(self.codes) == self.heading.steps and not self.cut

    @property
    def may_be_torn(self) -> bool:
        """A power cut can keep the line that says `exit`, and lose the outputs before it."""
        return self._is_here and self.written < psutil.boot_time() and not self.synced

    def recorder(self) -> psutil.Process | None:
        """Of the step under way on this host. A later process with its id lacks the token."""
        with contextlib.suppress(psutil.Error):
            if self.pid and self._is_here:
                process = psutil.Process(self.pid)
                return process if self.heading.token in process.cmdline() else None
        return None

    @property
    def _is_here(self) -> bool:
        return self.heading.host == socket.gethostname()


class Pen:
    """A logbook, open for adding to. Whoever runs the folder's steps holds its lock."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file

    def lock(self) -> bool:
        """False while a run or a recorder on any host has it. The system frees it as they end."""
        if sys.platform != "win32":
            try:
                fcntl.flock(self.file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:  # without locks, `Logbook.recorder` has to do
                return not isinstance(error, BlockingIOError)
        return True

    def note(self, line: str) -> None:
        self.file.seek(0, os.SEEK_END)
        self.file.write(f"{line}\n".encode())

    def begin(self, heading: Heading) -> None:
        self.lock()
        self.note(json.dumps({name: getattr(heading, name) for name in Heading.__slots__}))


@contextlib.contextmanager
def pen_for(folder: Path) -> Iterator[Pen]:
    with (folder / LOGBOOK).open("ab", buffering=0) as file:
        yield Pen(file)
