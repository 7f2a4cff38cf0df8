import gc
import os
from collections import Counter

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The commands under test would otherwise compile the package at every start.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import pytest
from costs import is_costly
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The collector would otherwise search the modules and the tests again and again."""
    gc.freeze()
    gc.set_threshold(100_000)


def pytest_addoption(parser):
    parser.addoption("--renew-snapshots", action="store_true", help="write tests/snapshots/ afresh")


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        if not (item.get_closest_marker("slow") or is_costly(item.function, item.fixturenames)):
            item.add_marker("quick")
    # The long files go first, so that the workers end together.
    costly = Counter(item.path for item in items if not item.get_closest_marker("quick"))
    items.sort(key=lambda item: -costly[item.path])
