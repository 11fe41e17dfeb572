"""Values and names within a sentence."""

from collections.abc import Sequence


def brief(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def some_of(names: Sequence[str], most: int = 5) -> str:
    """As "a, b and 3 more"."""
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")
