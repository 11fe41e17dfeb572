"""Built-in test problems, to try an algorithm or a client without a simulator."""

from beeopt.benchmarks.benchmark import Benchmark
from beeopt.benchmarks.catalogue import benchmark_names, find_benchmark
from beeopt.benchmarks.indicators import measure

__all__ = ["Benchmark", "benchmark_names", "find_benchmark", "measure"]
