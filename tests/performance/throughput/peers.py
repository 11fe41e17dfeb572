"""What beeopt's rates are held against. Each function gives trials a second."""

import contextlib
import multiprocessing
import socket
import sqlite3
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import grpc

from tests.performance.throughput.workload import NAMES, scratch, zdt1


def floor(trials):
    """A bare Python gRPC call that commits one row to SQLite, twice for each trial."""
    with _beside(_serve_floor) as port, grpc.insecure_channel(f"127.0.0.1:{port}") as channel:
        call = channel.unary_unary("/floor/Commit")
        call(b"", wait_for_ready=True, timeout=60)
        started = time.perf_counter()
        for _ in range(2 * trials):
            call(bytes(8 * len(NAMES)))
        return trials / (time.perf_counter() - started)


def optuna_proxy(trials):
    """Optuna's NSGA-II, through its gRPC storage proxy on its journal file."""
    import optuna

    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with _beside(_serve_optuna) as port:
        storage = optuna.storages.GrpcStorageProxy(host="127.0.0.1", port=port)
        storage.wait_server_ready(60)
        sampler = optuna.samplers.NSGAIISampler(seed=1)
        study = optuna.create_study(storage=storage, sampler=sampler, directions=["minimize"] * 2)
        started = time.perf_counter()
        study.optimize(lambda t: zdt1(*(t.suggest_float(name, 0, 1) for name in NAMES)), trials)
        return trials / (time.perf_counter() - started)


def pymoo_in_process(trials):
    """pymoo's NSGA-II with 100 members, in this process and with no storage."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    started = time.perf_counter()
    minimize(get_problem("zdt1"), NSGA2(pop_size=100), ("n_eval", trials), seed=1)
    return trials / (time.perf_counter() - started)


@contextlib.contextmanager
def _beside(serve):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with scratch() as folder:
        process = multiprocessing.get_context("spawn").Process(target=serve, args=[folder, port])
        process.start()
        try:
            yield port
        finally:
            process.kill()
            process.join()


def _serve_floor(folder, port):
    db = sqlite3.connect(folder / "floor.db", isolation_level=None, check_same_thread=False)
    db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE t (data)")

    def commit(request, context):
        db.execute("INSERT INTO t VALUES (?)", [request])
        return request

    methods = {"Commit": grpc.unary_unary_rpc_method_handler(commit)}
    server = grpc.server(
        ThreadPoolExecutor(1), [grpc.method_handlers_generic_handler("floor", methods)]
    )
    server.add_insecure_port(f"127.0.0.1:{port}")
    server.start()
    server.wait_for_termination()


def _serve_optuna(folder, port):
    import optuna

    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    from optuna.storages.journal import JournalFileBackend

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    storage = optuna.storages.JournalStorage(JournalFileBackend(str(folder / "journal.log")))
    optuna.storages.run_grpc_proxy_server(storage, host="127.0.0.1", port=port)
