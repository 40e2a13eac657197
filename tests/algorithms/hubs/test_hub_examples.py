import runpy
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from hub_answers import skewed_pairs
from scipy import sparse

EXAMPLES = Path(__file__).parents[3] / "examples"


def test_a_cascade_spreads_as_far_as_its_chances_say():
    cascades = runpy.run_path(EXAMPLES / "influence.py")["cascades"]
    chain, runs = sparse.csr_array([[0, 0.5, 0], [1, 0, 0.5], [0, 1, 0]]), np.arange(20_000)
    reached = cascades(chain, runs, np.zeros_like(runs), np.random.default_rng(0))
    assert reached.mean(axis=0) == pytest.approx([1, 0.5, 0.25], abs=0.02)


def test_hubs_spread_further_than_random_seeds(db):
    starts, ends = zip(*skewed_pairs(1500, 500, 500), strict=True)
    db.connection.register("t", pa.table({"a": starts, "b": ends}))
    compare = runpy.run_path(EXAMPLES / "influence.py")["compare"]
    spreads = compare(db.graph("t(a, b)", kind="undirected"), 0.02, runs=20, samples=3000)
    assert spreads["hubs by degree, auto"] > 2 * spreads["random"]
    assert spreads["reverse influence sampling"] > 0.9 * spreads["hubs by degree, auto"]
