import pytest

import beeopt


@pytest.fixture
def create():
    def create(variables=4, objectives=("a", "b"), **keys):
        if isinstance(variables, int):
            variables = [{"name": f"x{i}", "low": 0, "high": 1} for i in range(variables)]
        objectives = [{"name": o} if isinstance(o, str) else o for o in objectives]
        return client.create_study(
            {"name": "s", "seed": 1, "variables": variables, "objectives": objectives, **keys}
        )

    with beeopt.open() as client:
        yield create
