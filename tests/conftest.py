import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The commands under test would otherwise compile the package at every start.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")
