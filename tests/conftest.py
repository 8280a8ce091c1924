import gc
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from pymanopt_bezier.problem.objective import Objective

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare the garbage collector its walks over thousands of tests and their modules."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings, whose licences keep them out of the repository."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("PYMANOPT_BEZIER_DATA", default))
    if not folder.is_dir():
        pytest.skip("the real recordings are absent; set PYMANOPT_BEZIER_DATA to their folder")
    return folder


@pytest.fixture
def rng():
    return np.random.default_rng(20180726)


@pytest.fixture
def work(monkeypatch):
    """Call it for the segments evaluated so far: a measure of time that needs no clock."""
    counts, evaluate = [], Objective.__call__

    def counted(self, free):
        counts.append(self.discretisation.mesh.count)
        return evaluate(self, free)

    monkeypatch.setattr(Objective, "__call__", counted)
    return lambda: sum(counts)
