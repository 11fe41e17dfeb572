"""Builds each client as a user's project would, in a folder outside the checkout, and runs it."""

import functools
import os
import queue
import re
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

CLIENTS = Path(__file__).parents[1]
PATIENCE = 120  # seconds

# By folder: the tools it needs, and the file that each kind of example in its README becomes.
LIBRARIES = {
    "typescript": (["node", "npm"], {"ts": "example.ts"}),
    "go": (["go"], {"go": "example.go"}),
    "java": (["java", "mvn"], {"java": "example.java"}),
    "cpp": (
        ["cmake", "g++", "gfortran", "grpc_cpp_plugin", "protoc"],
        {"cpp": "example.cpp", "c": "example.c", "fortran": "example.f90"},
    ),
}
# By language: a folder, and what is built from it.
PROGRAMS = {
    "python": (None, "python_client.py"),
    "asyncio": (None, "asyncio_client.py"),
    "typescript": ("typescript", "conformance"),
    "go": ("go", "conformance"),
    "java": ("java", "conformance"),
    "cpp": ("cpp", "conformance"),
    "plain_c": ("cpp", "conformance-c"),
}


def require(*tools):
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        pytest.skip(f"not installed: {', '.join(missing)}")


def example(folder, kind):
    """The first block of that kind in the folder's README."""
    readme = (CLIENTS / folder / "README.md").read_text("utf-8")
    return re.search(f"```{kind}\n(.*?)```", readme, re.DOTALL)[1]


class Builds:
    """The examples are pointed at `address`."""

    def __init__(self, root, address):
        self.root, self.address = root, address
        self.library = functools.cache(self._library)

    def program(self, language):
        folder, name = PROGRAMS[language]
        if folder is None:
            return [sys.executable, Path(__file__).parent / "programs" / name]
        return [self.library(folder) / name]

    def make(self, folder, target):
        out = self.root / folder
        out.mkdir(parents=True, exist_ok=True)
        command = ["make", "-C", CLIENTS / folder, target, f"OUT={out}"]
        made = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        assert made.returncode == 0, made.stdout[-6000:]
        return out

    def _library(self, folder):
        tools, examples = LIBRARIES[folder]
        require("make", *tools)
        (self.root / folder).mkdir(parents=True, exist_ok=True)
        for kind, name in examples.items():
            source = example(folder, kind)
            assert "127.0.0.1:50051" in source
            source = source.replace("127.0.0.1:50051", self.address)
            (self.root / folder / name).write_text(source, "utf-8")
        return self.make(folder, "conformance")


class Run:
    """A program under way, whose lines can be awaited one by one."""

    def __init__(self, command, environment=None):
        self.process = subprocess.Popen(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            env=os.environ | (environment or {}),
        )
        self.lines, self.stderr = [], ""
        self._arrived = queue.SimpleQueue()
        self._readers = [threading.Thread(target=read) for read in (self._out, self._err)]
        for reader in self._readers:
            reader.start()

    def next_line(self):
        line = self._arrived.get(timeout=PATIENCE)
        assert line is not None, f"it ended with {self.wait()}: {self.stderr}"
        return line

    def wait(self):
        code = self.process.wait(PATIENCE)
        for reader in self._readers:
            reader.join()
        return code

    def output(self):
        assert self.wait() == 0, self.stderr
        return self.lines

    def _out(self):
        for line in self.process.stdout:
            self.lines.append(line.rstrip("\n"))
            self._arrived.put(self.lines[-1])
        self._arrived.put(None)

    def _err(self):
        self.stderr = self.process.stderr.read()
