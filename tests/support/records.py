"""Public plant records, which are not part of the project. docs/identification.md says where they come from."""

import os
from pathlib import Path

import pytest


def record(name):
    folder = os.environ.get("APC_TEST_DATA")
    if not folder or not (Path(folder) / name).exists():
        pytest.skip(f"set APC_TEST_DATA to a folder that holds {name}")
    return Path(folder) / name
