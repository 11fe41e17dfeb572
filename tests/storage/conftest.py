import os

import pytest

import beeopt
from tests.storage.processes import Actor, add_results


@pytest.fixture
def actor():
    """Makes actors, and ends them."""
    if not hasattr(os, "fork"):
        pytest.skip("needs fork")
    with beeopt.open() as client:
        add_results(client, 1)  # imports what another user may have no right to read
    made = []

    def make(user=None):
        if user and os.geteuid():
            pytest.skip("only root can act as another user")
        made.append(Actor(user))
        return made[-1]

    yield make
    for each in made:
        each.kill()
