"""Ending in good order on a signal."""

import contextlib
import signal
from collections.abc import Iterator

_SIGNALS = ("SIGTERM", "SIGHUP", "SIGBREAK")  # `kill`, a closed terminal, Windows' Ctrl-Break


@contextlib.contextmanager
def exit_on_signals() -> Iterator[None]:
    """Makes other signals to end act as Ctrl-C does, unless they are ignored, as under nohup."""

    def stop(number: int, frame: object) -> None:
        raise SystemExit(128 + number)

    numbers = [getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)]
    before = {n: signal.signal(n, stop) for n in numbers if signal.getsignal(n) != signal.SIG_IGN}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
