import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

REAL_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path_factory):
    """Unfinished runs are kept in the user's cache, which tests leave alone."""
    monkeypatch.setattr(
        "resight.analyses.run.resuming.user_cache_path", lambda name: tmp_path_factory.getbasetemp() / name
    )


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets, which are not ours to distribute."""
    if not REAL_DATA.is_dir():
        reason = "the real data sets are not in ../shared/data"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return REAL_DATA
