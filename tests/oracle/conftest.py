"""Puts python/svt.py on the path, and offers the public data."""
import os
import pathlib
import sys

import pytest

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[2] / "python"))
pytest.register_assert_rewrite("pipes")


@pytest.fixture(scope="session")
def public_data():
    """The folder that SPDEVAR_DATA names; without it the test is skipped."""
    folder = os.environ.get("SPDEVAR_DATA", "")
    if not os.path.isdir(folder):
        pytest.skip("SPDEVAR_DATA does not name the folder of public data")
    return pathlib.Path(folder).resolve()


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
