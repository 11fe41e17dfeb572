"""Text files as people save them."""

from pathlib import Path

from beeopt.errors import InvalidInputError, shown

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKED = ("utf-8", "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_LATIN_SHARE = 0.25  # of the characters, at least
_OTHER_SIDE_SHARE = 0.1  # a few characters, such as U+4E00, have their NUL on the other side
HEAD_BYTES = 4096  # of a file, by which its encoding is told


def encoding_of(head: bytes, default: str = "utf-8") -> str:
    """What a byte-order mark declares, or UTF-16 that lacks one. A mark stays as a character."""
    for name in _MARKED:
        if head.startswith("\ufeff".encode(name)):
            return name
    return _unmarked_utf16(head[:HEAD_BYTES]) or default


def _unmarked_utf16(head: bytes) -> str | None:
    """Digits, spaces and Latin letters have a NUL on one side. Stray NULs take no side."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    fewer, more = sorted((even, odd))
    if more < max(2, _LATIN_SHARE * (len(head) // 2)) or fewer > _OTHER_SIDE_SHARE * more:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def read_text(path: Path, max_bytes: int) -> str:
    """Reads UTF-8, or what `encoding_of` finds, with every line end as a newline."""
    text = decode(read_bytes(path, max_bytes), path)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InvalidInputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if len(data) > max_bytes:
        raise InvalidInputError(f"{path} is larger than the limit of {max_bytes:,} bytes")
    return data


def decode(
    data: bytes, path: Path, encoding: str = "utf-8", remedy: str = "save the file as UTF-8"
) -> str:
    """The text of `path`, in `encoding` unless `encoding_of` finds another."""
    encoding = encoding_of(data, encoding)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InvalidInputError(
            f"{path}, line {line}: byte 0x{error.object[error.start]:02x} is not valid text; "
            + remedy
        ) from None
    except (LookupError, UnicodeError):
        raise InvalidInputError(
            f"unknown encoding {shown(encoding)}; common ones are cp1252, cp932 and utf-16-le"
        ) from None
    if "\0" in text:
        raise InvalidInputError(f"{path} holds NUL bytes; {remedy}")
    return text.lstrip("\ufeff")
