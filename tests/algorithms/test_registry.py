import subprocess
import sys

import pytest

from beeopt.algorithms import registry
from beeopt.errors import InvalidInputError


@pytest.fixture
def distribution(tmp_path, monkeypatch):
    (tmp_path / "hive.py").write_text(
        "from beeopt.algorithms.baselines.nsga2 import Nsga2\nclass Drone(Nsga2): pass\n"
    )
    info = tmp_path / "hive-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: hive\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[beeopt.algorithms]\ndrone = hive:Drone\nmoabc = hive:Drone\n"
        "absent = hive:Absent\nmodule = hive\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    registry._entries.cache_clear()
    yield
    registry._entries.cache_clear()
    sys.modules.pop("hive", None)


def test_a_package_adds_algorithms_but_replaces_none(distribution):
    assert "drone" in registry.algorithm_names()
    assert registry.find_algorithm("drone").__name__ == "Drone"
    assert registry.find_algorithm("moabc").__name__ == "Moabc"


@pytest.mark.parametrize(
    ("name", "message"),
    [("absent", "cannot be loaded"), ("module", "not an Algorithm"), ("dron", "mean 'drone'")],
)
def test_broken_entries_and_unknown_names_are_explained(distribution, name, message):
    with pytest.raises(InvalidInputError, match=message):
        registry.find_algorithm(name)


def test_other_algorithms_do_not_pay_for_importing_scipy_stats():
    code = (
        "import sys; from beeopt.algorithms.registry import find_algorithm as find;"
        "find('moabc'); find('nsga2'); sys.exit('scipy.stats' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
