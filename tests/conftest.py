from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder beside the checkout that holds the public test data, under ``data``."""
    if not (SHARED / "data").is_dir():
        pytest.skip(f"the public test data is not at {SHARED / 'data'}")
    return SHARED
