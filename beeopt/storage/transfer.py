"""Backups, and studies on their way from one database to another."""

import contextlib
import functools
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from beeopt.errors import ConflictError, NotFoundError, StorageError, shown, suggest
from beeopt.storage import schema
from beeopt.storage.copies import copy_whole, drafting, new_copy
from beeopt.storage.database import Database
from beeopt.storage.layout import Column, columns_of, create_tables, current_tables
from beeopt.storage.migrations import migrate
from beeopt.storage.side_files import application_of
from beeopt.storage.store import keys_of

_STUDIES = "SELECT name, study FROM studies WHERE name IS NOT NULL ORDER BY study"


def is_database(path: Path) -> bool:
    return application_of(path) == schema.APPLICATION_ID


def back_up(path: Path, output: Path) -> None:
    """Copies a database in the format that it has, whether or not another process owns it."""
    with contextlib.closing(Database(path, read_only=True, quiet=True)) as source:
        _write_copy(source, path, output, copy_whole)


def back_up_study(path: Path, study: str, output: Path) -> None:
    """Writes a database that holds one study, given by its name or id, in the current format."""

    def fill(db: sqlite3.Connection, copy: sqlite3.Connection) -> None:
        query = "SELECT study FROM studies WHERE name IS NOT NULL AND ? IN (name, id)"
        found = db.execute(query, [study]).fetchone() if study.isprintable() else None
        if found is None:
            hint = suggest(study, dict(db.execute(_STUDIES)))
            raise NotFoundError(f"there is no study named {shown(study)}; {hint}")
        create_tables(copy)
        _copy_study(db, found[0], copy)
        copy.commit()

    with contextlib.closing(Database(path, read_only=True)) as source:
        _write_copy(source, path, output, fill)


def _write_copy(
    source: Database,
    path: Path,
    output: Path,
    fill: Callable[[sqlite3.Connection, sqlite3.Connection], None],
) -> None:
    with new_copy(path, output) as draft:

        def attempt(db: sqlite3.Connection) -> None:
            with drafting(draft, path, output) as copy:
                fill(db, copy)

        source.read(attempt)


@contextlib.contextmanager
def staged(path: Path) -> Iterator[Database]:
    """A private copy of a file that is not trusted, so that what is checked is what is restored.
    It has the current format, and each of its values has the type of its column."""
    with tempfile.TemporaryDirectory(prefix="beeopt-") as folder:
        copy = Path(folder, "staged.db")
        back_up(path, copy)
        try:
            with contextlib.closing(sqlite3.connect(copy, isolation_level=None)) as db:
                db.execute("PRAGMA trusted_schema = OFF")
                _drop_views_and_triggers(db)
                migrate(db, path)
                _check_tables(db)
        except (sqlite3.Error, ValueError) as error:
            raise StorageError(f"{path} cannot be restored: {error}; use another backup") from None
        with contextlib.closing(Database(copy, read_only=True)) as database:
            database.name = str(path)
            yield database


def copy_studies(source: Database, target: Database) -> None:
    """All of them, in one transaction, from a source that is `staged` and so cannot change."""
    studies = dict(source.select(_STUDIES))
    if taken := [name for name, _ in target.select(_STUDIES) if name in studies]:
        raise ConflictError(
            f"{target.name} has a study named {', '.join(map(repr, taken[:10]))} already, so "
            "nothing was restored. Restore into another database, or `beeopt delete` it."
        )
    with target.writing() as new:
        for number in studies.values():
            source.read(functools.partial(_copy_study, number=number, target=new))


def _copy_study(source: sqlite3.Connection, number: int, target: sqlite3.Connection) -> None:
    """The study gets the target's next number, and with it keys that no other study has."""
    tables = {table: [c.name for c in columns] for table, columns in current_tables().items()}

    def copy(table: str, owner: str, value: str, bounds: tuple[int, int]) -> None:
        rest = [f'"{name}"' for name in tables[table] if name != owner]
        names, marks = ", ".join(rest), ", ?" * len(rest)
        query = f"SELECT {value}, {names} FROM {table} WHERE {owner} BETWEEN ? AND ?"
        insert = f"INSERT INTO {table} ({owner}, {names}) VALUES (?{marks})"
        target.executemany(insert, source.execute(query, bounds))

    copy("studies", "study", "NULL", (number, number))
    (new,) = target.execute("SELECT last_insert_rowid()").fetchone()
    for table in tables:
        if "key" in tables[table]:
            copy(table, "key", f"{keys_of(new)[0]} + (key & 0xFFFFFFFF)", keys_of(number))
        elif table != "studies":
            copy(table, "study", str(new), (number, number))


def _drop_views_and_triggers(db: sqlite3.Connection) -> None:
    """They are programs, and beeopt writes none."""
    query = "SELECT type, name FROM sqlite_master WHERE lower(type) IN ('view', 'trigger')"
    for kind, name in db.execute(query).fetchall():
        quoted = str(name).replace('"', '""')
        db.execute(f'DROP {kind} IF EXISTS "{quoted}"')


def _check_tables(db: sqlite3.Connection) -> None:
    for table, columns in current_tables().items():
        if set(columns_of(db, table)) != set(columns):
            raise ValueError(f"its table {table!r} is missing or has other columns")
        sound = " AND ".join(map(_has_its_type, columns))
        if db.execute(f"SELECT 1 FROM {table} WHERE NOT ({sound})").fetchone():
            raise ValueError(f"its table {table!r} holds a value of the wrong type")
        texts = ", ".join(f'"{column.name}"' for column in columns if column.type == "TEXT")
        for _ in db.execute(f"SELECT {texts} FROM {table}") if texts else ():
            pass  # reading refuses what is not UTF-8
    if db.execute("SELECT 1 FROM studies WHERE study NOT BETWEEN 1 AND 0x7FFFFFFF").fetchone():
        raise ValueError("the number of a study is out of range")


def _has_its_type(column: Column) -> str:
    return f"""typeof("{column.name}") IN ('{column.type.lower()}', 'null')"""
