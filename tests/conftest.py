"""Fixtures for outside results and real data, which sit beside the checkout if at all."""

import gc
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import nbbgeo._geomstats  # noqa: F401  (Imported any other way first, geomstats warns.)

# The libraries hold a million objects, and searching them for cycles took a sixth of the time.
gc.set_threshold(100_000, 50, 100)

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        if "data_dir" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.study)


def _folder(name):
    if not (SHARED / name).is_dir():
        pytest.skip(f"../shared/{name} is absent")
    return SHARED / name


@pytest.fixture(scope="session")
def reference_dir():
    return _folder("reference")


@pytest.fixture(scope="session")
def data_dir():
    return _folder("data")
