"""Fixtures and settings that all tests share."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import relgraph

# Beside a second worker, the threads of NumPy's linear algebra only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=1000)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.hookimpl(tryfirst=True)  # pytest-xdist reads the groups in its own such hook.
def pytest_collection_modifyitems(items):
    """Under `--dist loadgroup`, one worker runs all the Spark tests, so one cluster starts."""
    for item in items:
        if "spark" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("spark"))


@pytest.fixture(scope="session", autouse=True)
def own_working_folder(tmp_path_factory):
    """Plain connections spill to `.tmp`, where two workers on DuckDB 1.5 overwrite each other."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("working"))
        yield


@pytest.fixture(scope="session")
def data(pytestconfig):
    """The folder of public data sets, which is not part of the repository."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = pytestconfig.invocation_params.dir / os.environ.get("RELGRAPH_DATA", beside)
    if not (folder / "expected.csv").exists():
        pytest.skip("needs the public data sets: set RELGRAPH_DATA to their folder")
    return folder


@pytest.fixture
def db():
    """An empty in-memory database."""
    with relgraph.connect() as database:
        yield database
