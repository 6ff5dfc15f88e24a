import warnings

import pytest

import resight


@pytest.fixture(autouse=True)
def _notices_are_read_from_the_records():
    with warnings.catch_warnings(action="ignore", category=resight.ResightWarning):
        yield


@pytest.fixture
def files(tmp_path):
    """Write CSV files, with | between their lines, and give their paths."""

    def files(**contents):
        for name, content in contents.items():
            (tmp_path / f"{name}.csv").write_text(content.replace("|", "\n") + "\n", encoding="utf-8")
        return [tmp_path / f"{name}.csv" for name in contents]

    return files
