"""Bringing a database of an older format up to date. See docs/backups.md to add a format."""

import itertools
import logging
import os
import sqlite3
from collections.abc import Callable
from pathlib import Path

from beeopt.errors import StorageError
from beeopt.storage import schema
from beeopt.storage.copies import copy_whole, drafting, new_copy
from beeopt.storage.layout import format_of

log = logging.getLogger("beeopt")

STEPS: dict[int, Callable[[sqlite3.Connection], None]] = {}  # STEPS[n] turns format n into n + 1


def upgrade_in_place(db: sqlite3.Connection, path: Path) -> None:
    """For the owner of the file. Keeps a copy of it as it was."""
    found = format_of(db)
    if found == schema.FORMAT_VERSION:
        return
    counts = itertools.chain([""], (f"-{n}" for n in itertools.count(2)))
    names = (Path(f"{path}.format{found}{count}.bak") for count in counts)
    safety = next(name for name in names if not os.path.lexists(name))
    with new_copy(path, safety) as draft, drafting(draft, path, safety) as copy:
        copy_whole(db, copy)
    try:
        migrate(db, path)
    except StorageError:
        safety.unlink()  # else a service that keeps restarting would fill the disk with copies
        raise
    log.warning(
        "%s is upgraded from format %d to %d; %s holds it as it was",
        *(path, found, schema.FORMAT_VERSION, safety),
    )


def migrate(db: sqlite3.Connection, name: Path) -> None:
    """Takes every step that is due, in one transaction."""
    found = format_of(db)
    db.execute("BEGIN IMMEDIATE")
    try:
        db.set_authorizer(_forbid_commits)
        try:
            for number in range(found, schema.FORMAT_VERSION):
                STEPS[number](db)
        except Exception as error:
            raise StorageError(
                f"{name} could not be upgraded from format {found} to {schema.FORMAT_VERSION}: "
                f"{error}. It is unchanged, and the version of beeopt that wrote it still reads it."
            ) from error
        finally:
            db.set_authorizer(None)
        db.execute(f"PRAGMA user_version = {schema.FORMAT_VERSION}")
        db.execute("COMMIT")
    finally:
        if db.in_transaction:
            db.execute("ROLLBACK")


def _forbid_commits(action: int, *details: str | None) -> int:
    """`executescript` commits before it starts, which would let half a step reach the disk."""
    return sqlite3.SQLITE_DENY if action == sqlite3.SQLITE_TRANSACTION else sqlite3.SQLITE_OK
