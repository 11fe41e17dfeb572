"""Dask workers as the jobs of a batch system, through dask-jobqueue."""

import asyncio
import contextlib
import logging
import os
import shlex
import shutil
import signal
import threading
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import dask.config
import distributed

from beeopt.errors import BeeoptError, InvalidInputError
from beeopt.runner.dask_workers import connected, silence_dask
from beeopt.spec.cluster import ClusterSpec

log = logging.getLogger("beeopt")

_REPLACE_SECONDS = 1.0
_REFUSED_SECONDS = 300.0
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")


def check_batch_system(spec: ClusterSpec) -> None:
    command = _cluster_class(spec).job_cls.submit_command
    if not shutil.which(program := str(command).partition(" ")[0]):
        raise InvalidInputError(
            f"cluster: there is no {program} on the PATH; run this on a host that can submit "
            f"{spec.system} jobs, or leave out [cluster] to simulate here"
        )


@contextlib.contextmanager
def submitted(
    spec: ClusterSpec, logs: Path, say: Callable[[str], None]
) -> Iterator[distributed.Client]:
    """Keeps the jobs submitted, replacing those that end, and cancels them on leaving."""
    silence_dask()
    try:
        options = _options(spec, logs)
        cluster = _cluster_class(spec)(**options)
    except (ValueError, TypeError, OSError, RuntimeError, ImportError) as error:
        raise InvalidInputError(f"cluster.options: {str(error).splitlines()[0]}") from None
    leaving = threading.Event()

    async def submit() -> None:
        if not leaving.is_set():
            # Dask keeps a refused job, and would itself try it again without raising.
            await asyncio.gather(*cluster.workers.values())
            cluster.scale(jobs=spec.jobs)
            await cluster  # raises what `scale` would only log

    def replace() -> None:
        while not leaving.wait(_REPLACE_SECONDS):
            try:
                cluster.sync(submit)
            except Exception as error:
                if not leaving.is_set():
                    log.warning("A job could not be replaced; trying again in a while. %s", error)
                leaving.wait(_REFUSED_SECONDS)

    try:
        try:
            cluster.sync(submit)
        except (RuntimeError, ValueError, OSError) as error:
            said = str(error).rpartition("stderr:")[2].strip() or str(error).strip()
            raise BeeoptError(
                f"{spec.system} refused a job; check [cluster.options].\n{said}"
            ) from None
        limit = f", for up to {walltime} each" if (walltime := _option(spec, "walltime")) else ""
        say(f"Jobs submitted: {spec.jobs}{limit}. Their logs go to {options['log_directory']}")
        threading.Thread(target=replace, name="beeopt-jobs", daemon=True).start()
        with connected(cluster.scheduler_address, cluster.security) as client:
            yield client
    finally:
        leaving.set()
        try:
            cluster.close()
        except AssertionError:
            # Dask trips over the state of a refused job, last of all, and would try again at exit.
            cluster.status = distributed.Status.closed


def _cluster_class(spec: ClusterSpec) -> Any:
    # Importing dask-jobqueue makes Ctrl-C exit with code 0, as if the study were finished.
    handler = signal.getsignal(signal.SIGINT)
    import dask_jobqueue

    signal.signal(signal.SIGINT, handler)
    classes = {name.lower(): value for name, value in vars(dask_jobqueue).items()}
    return classes[f"{spec.system}cluster"]


def _option(spec: ClusterSpec, key: str) -> Any:
    section = spec.options.get("config_name", spec.system)
    return spec.options.get(key, dask.config.get(f"jobqueue.{section}.{key}", None))


def _options(spec: ClusterSpec, logs: Path) -> dict[str, Any]:
    """The file's options come first, then those of Dask's own configuration, then ours."""
    option = partial(_option, spec)
    for key, example in (("cores", "8"), ("memory", '"16GB"')):
        if option(key) is None:
            raise ValueError(f"say what each job needs, as in {key} = {example}")
    if spec.options.get("security", True) is not True:
        raise ValueError("security should be true, or left out")
    # Where these are unset Dask sets them to 1, and solvers would inherit that.
    cores = str(max(1, int(option("cores")) // spec.trials_per_job))
    exports = [f"export {v}={shlex.quote(os.environ.get(v, cores))}" for v in _THREAD_VARIABLES]
    # Solvers are processes of their own, so one worker's threads can run all of a job's trials.
    threads = ["--nthreads", str(spec.trials_per_job), "--no-dashboard"]
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return spec.options | {
        "processes": 1,
        "worker_extra_args": (option("worker_extra_args") or []) + threads,
        "scheduler_options": no_dashboard | (option("scheduler_options") or {}),
        "job_script_prologue": exports + (option("job_script_prologue") or []),
        "log_directory": _without_spaces(str(option("log_directory") or logs)),
        "job_name": spec.options.get("job_name", "beeopt"),
        "silence_logs": spec.options.get("silence_logs", logging.CRITICAL + 1),
    }


def _without_spaces(folder: str) -> str:
    """dask-jobqueue writes it into the job's header unquoted."""
    for path in (folder, os.path.relpath(folder)):
        if path.split() == [path]:
            return path
    raise ValueError(f"the path of the jobs' logs, {folder}, has a space; set log_directory")
