"""A folder with the tables and the model that the pinned command lines name."""

import shutil

import pytest
from released.cases import RELEASES


@pytest.fixture
def tables(tmp_path, monkeypatch):
    for data in RELEASES.values():
        shutil.copytree(data / "inputs", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path
