"""The errors that beeopt raises, the same embedded and over gRPC."""

import difflib
from collections.abc import Iterable


class BeeoptError(Exception):
    """The base of every error that beeopt raises. Its message names the cause and the remedy."""


class InvalidInputError(BeeoptError, ValueError):
    """A spec, an argument or a file is wrong. Nothing was changed."""


class CrowdedError(InvalidInputError):
    """Past a limit of the whole server. Apart only for its code in the protocol."""


class NotFoundError(BeeoptError, LookupError):
    """There is no such study, trial or page."""


class ConflictError(BeeoptError):
    """The study exists already, with another spec."""


class StudyPausedError(BeeoptError):
    """The study paused itself, and hands out nothing until it is resumed."""


class StorageError(BeeoptError):
    """The database cannot be opened, read or written. Nothing of the call was applied."""


class AccessError(BeeoptError):
    """The server needs a token, or does not accept this one for the call."""


class ReadOnlyTokenError(AccessError):
    """Apart only for its code in the protocol."""


class UnreachableError(BeeoptError, ConnectionError):
    """No server answered in time."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown `word`: its nearest match, or else the choices."""
    names = list(dict.fromkeys(known))
    by_lower = {name.lower(): name for name in names}
    if close := difflib.get_close_matches(word[:200].lower(), by_lower, n=1):
        return f"did you mean {by_lower[close[0]]!r}?"
    if not names:
        return "there are none"
    return "expected one of: " + ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")


def shown(value: object) -> str:
    """A user's value as it appears in a message: quoted, and cut if long."""
    try:
        text = repr(value)
    except (RecursionError, ValueError):  # too deep, or a number of too many digits
        return f"a huge {type(value).__name__}"
    return text if len(text) <= 80 else text[:77] + "..."
