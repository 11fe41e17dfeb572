"""Work spread over processes, each with one thread for linear algebra."""

import itertools
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from threadpoolctl import threadpool_limits

from beeopt.errors import BeeoptError

Task = TypeVar("Task")
Answer = TypeVar("Answer")


def in_processes(
    function: Callable[[Task], Answer], tasks: Sequence[Task], workers: int
) -> Iterator[tuple[Task, Answer]]:
    """Starts the tasks in order, and yields each as it ends. One worker is this process."""
    workers = min(workers, len(tasks))
    if workers <= 1:
        with threadpool_limits(1):
            yield from ((task, function(task)) for task in tasks)
        return
    waiting = iter(tasks)
    running: dict[Future[Answer], Task] = {}
    context = multiprocessing.get_context("spawn")  # gRPC does not survive a fork
    with ProcessPoolExecutor(workers, context, _prepare) as pool:
        try:
            while True:
                # Nothing waits in the pool's own queue, which would go on after Ctrl-C.
                for task in itertools.islice(waiting, workers - len(running)):
                    running[pool.submit(_interruptibly, function, task)] = task
                if not running:
                    return
                # On Windows, Ctrl-C cannot break an endless wait.
                for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        except BrokenProcessPool:
            raise BeeoptError(
                "a worker process died, perhaps for lack of memory; finished runs are kept, "
                "so run this again, with fewer --workers"
            ) from None


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # an idle worker would print a traceback
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")  # for libraries yet to load
    threadpool_limits(1)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _interruptibly(function: Callable[[Task], Answer], task: Task) -> Answer:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return function(task)
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
