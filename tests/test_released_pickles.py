"""Optimizers that release f989b3d pickled in mid-search carry on to the result that it gave."""

import pickle
from pathlib import Path

import pytest

STORED = Path(__file__).parent / "stored" / "optimizers-v1.pickle"
RELEASED = {
    "default": 9.254686307253253e-06,
    "constrained": 0.5138064497115706,
    "scheduled": 0.0008409222639385436,
}


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_pickle_finishes_its_search(name):
    optimizer = pickle.loads(STORED.read_bytes())[name]
    while not optimizer.done:
        optimizer.tell(((optimizer.ask() - 1) ** 2).sum(axis=1))
    assert optimizer.result().fun == RELEASED[name]
