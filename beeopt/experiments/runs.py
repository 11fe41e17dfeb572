"""One algorithm on one benchmark with one seed and budget, and what comes of it."""

from dataclasses import dataclass
from typing import Any

from beeopt.arrays import Floats
from beeopt.benchmarks import find_benchmark
from beeopt.spec import AlgorithmSpec, BenchmarkSpec, StudySpec
from beeopt.study.specs.plan import resolved, with_benchmark
from beeopt.validation import Model


class Run(Model):
    """Every setting that shapes a result. Made by `seeded_runs`, so no default is left open."""

    algorithm: AlgorithmSpec
    benchmark: BenchmarkSpec
    budget: int
    seed: int
    allow_repeats: bool

    def study_spec(self, name: str = "run") -> StudySpec:
        return with_benchmark(StudySpec.parse({"name": name, **dict(self)}))

    def __str__(self) -> str:
        return f"{self.algorithm.name} on {self.benchmark.name}, seed {self.seed}"


@dataclass(frozen=True)
class Outcome:
    # The objectives of the algorithm's feasible result set, by the evaluations made until then.
    history: dict[int, Floats]
    seconds: float  # of processor time

    @property
    def points(self) -> Floats:
        return self.history[max(self.history)]


def seeded_runs(
    algorithm: str,
    options: dict[str, Any],
    benchmark: BenchmarkSpec,
    budget: int,
    count: int,
    *,
    allow_repeats: bool = False,
) -> list[Run]:
    """Generational runs with the seeds 1 to `count`. Refuses what a study would refuse."""
    first = Run(
        algorithm=AlgorithmSpec(name=algorithm, schedule="generational", options=options),
        benchmark=find_benchmark(benchmark).spec,
        budget=budget,
        seed=1,
        allow_repeats=allow_repeats,
    )
    complete = StudySpec.model_validate_json(resolved(first.study_spec())).algorithm
    return [first.model_copy(update={"algorithm": complete, "seed": i + 1}) for i in range(count)]
