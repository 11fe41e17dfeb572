"""One trial: a fresh folder, the inputs, the commands, the outputs."""

import os
import shutil
import signal
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from beeopt.errors import InvalidInputError
from beeopt.records import Candidate, Result
from beeopt.runner import dakota
from beeopt.runner.faults import SetupError
from beeopt.runner.folders import new_trial_folder
from beeopt.runner.processes import Processes
from beeopt.runner.readers.reading import MisnamedError, Reading
from beeopt.runner.setup import Launch, Setup
from beeopt.runner.verdicts import objections
from beeopt.runner.warned import result_of
from beeopt.spec import StudySpec

_LOG_BYTES = 1200
_LOG_LINES = 8
_FAULTS_SHOWN = 5
_SCRIPT_REMEDY = (
    'name its interpreter first, as in "python solver.py"'
    if os.name == "nt"
    else "check its #! line, its line ends and that it is executable"
)


@dataclass(slots=True)
class Simulation:
    """One run of a design: what could be read, and what went wrong."""

    folder: Path
    readings: dict[str, Reading] = field(default_factory=dict)
    faults: list[InvalidInputError] = field(default_factory=list)

    def report(self, *, with_folder: bool = True) -> str:
        lines = [str(fault) for fault in self.faults[:_FAULTS_SHOWN]]
        if with_folder:
            lines.append(f"folder: {self.folder}")
        for name in ("stderr", "stdout"):
            if tail := _tail(self.folder / name):
                lines += [f"end of {name}:", *(f"  {line}" for line in tail)]
        return "\n".join(lines)


class Simulator:
    """Runs a candidate to a result, or raises `SetupError`. Threads share it.

    `home` is the study file's folder, and trials run under `folder`. A copy sent to another
    process looks for programs and files there, and has its own simulations to `stop`.
    """

    def __init__(self, spec: StudySpec, home: Path, folder: Path) -> None:
        assert spec.simulator is not None
        self._study = spec
        self._spec = spec.simulator
        self._home = home.absolute()
        self._folder = folder.absolute()
        self._processes = Processes()

    def __reduce__(self) -> tuple[type["Simulator"], tuple[StudySpec, Path, Path]]:
        return Simulator, (self._study, self._home, self._folder)

    @cached_property
    def setup(self) -> Setup:
        try:
            return Setup(self._study, self._home)
        except InvalidInputError as error:
            raise SetupError(str(error)) from None

    def __call__(self, candidate: Candidate) -> Result:
        keep = self._spec.keep
        for _ in range(self._spec.retries + 1):
            run = self.simulate(candidate)
            if any(isinstance(fault, SetupError | MisnamedError) for fault in run.faults):
                raise SetupError(run.report())
            report = run.report(with_folder=keep != "none") if run.faults else None
            if keep == "none" or (keep == "failed" and not run.faults):
                shutil.rmtree(run.folder, ignore_errors=True)
            if not run.faults:
                return result_of(candidate, run.readings)
        return Result(candidate.id, error=report)

    def simulate(self, candidate: Candidate) -> Simulation:
        """Runs the design once, and leaves its folder."""
        setup = self.setup
        folder = new_trial_folder(self._folder, candidate)
        try:
            steps, written = setup.prepare(folder, candidate)
            self._run(steps, folder)
        except InvalidInputError as error:
            return Simulation(folder, faults=[error])
        if faults := objections(self._spec, written):
            return Simulation(folder, faults=faults)
        return Simulation(folder, *setup.outputs.read(written))

    def stop(self) -> None:
        """Ends the simulations under way, which raise `StoppedError`, as all later ones do."""
        self._processes.stop()

    def _run(self, steps: Sequence[Launch], folder: Path) -> None:
        timeout, start = self._spec.timeout, time.monotonic()
        for number, step in enumerate(steps, 1):
            program = step.command[0]
            where = f"step {number} ({Path(program).name}): " if len(steps) > 1 else ""
            if step.stdin and not step.stdin.is_file():
                raise InvalidInputError(f"{where}there is no {step.stdin.name} for its stdin")
            environment = step.environment
            if self._spec.interface:
                environment = dakota.environment(environment, self._home, folder)
            left = None if timeout is None else max(0, start + timeout - time.monotonic())
            try:
                code = self._processes.run(step.command, folder, left, environment, step.stdin)
            except OSError as error:
                raise SetupError(
                    f"cannot start {program}: {error.strerror}; if it is a script, {_SCRIPT_REMEDY}"
                ) from None
            if code is None:
                raise InvalidInputError(f"{where}timed out after {timeout:g} s")
            if code in step.ok_exit_codes:
                continue
            if -code in set(signal.Signals):
                raise InvalidInputError(f"{where}ended by {signal.Signals(-code).name}")
            raise InvalidInputError(f"{where}exit code {code}, which is not in `ok_exit_codes`")


def _tail(log: Path) -> list[str]:
    try:
        with log.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - _LOG_BYTES))
            text = file.read(_LOG_BYTES).decode(errors="replace")
    except OSError:
        return []
    return text.replace("\0", "").strip().splitlines()[-_LOG_LINES:]
