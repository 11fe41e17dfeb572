"""Looking at database files from outside."""

import contextlib
import gzip
import sqlite3
from pathlib import Path

FORMATS = Path(__file__).parent / "formats"


def sql(path, statement, *values):
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as db:
        return db.execute(statement, values).fetchall()


def dump(path):
    with contextlib.closing(sqlite3.connect(path)) as db:
        return [*db.execute("PRAGMA user_version"), *db.iterdump()]


def unpacked(number, path):
    """Puts the database of a format's fixture at `path`."""
    path.write_bytes(gzip.decompress((FORMATS / f"{number}.db.gz").read_bytes()))
    return path


def contents(folder):
    """Of each file. That of a log's index is left out: it is memory that all its readers share."""
    return {f.name: f.name.endswith("-shm") or f.read_bytes() for f in folder.iterdir()}
