"""Benchmarks by name. Each family's module lists its problems in `DEFINITIONS`."""

import functools
from collections.abc import Mapping
from typing import Any

from beeopt.benchmarks.benchmark import Benchmark
from beeopt.benchmarks.problems import classic, constrained, dtlz, engineering, uf, wfg, zdt
from beeopt.errors import InvalidInputError, shown, suggest
from beeopt.spec import BenchmarkSpec

_DEFINITIONS = {
    definition.name: definition
    for family in (classic, constrained, dtlz, engineering, uf, wfg, zdt)
    for definition in family.DEFINITIONS
}


def benchmark_names() -> list[str]:
    return sorted(_DEFINITIONS)


@functools.lru_cache(maxsize=32)  # bounded, since clients choose the sizes
def find_benchmark(benchmark: str | Mapping[str, Any] | BenchmarkSpec) -> Benchmark:
    """From what a spec's `benchmark` may be. Raises InvalidInputError for an unknown name, or a
    size that the problem does not take."""
    spec = BenchmarkSpec.parse(benchmark, "benchmark")
    if spec.name not in _DEFINITIONS:
        hint = suggest(spec.name, benchmark_names())
        raise InvalidInputError(f"benchmark.name: unknown benchmark {shown(spec.name)}; {hint}")
    return Benchmark(_DEFINITIONS[spec.name], spec)
