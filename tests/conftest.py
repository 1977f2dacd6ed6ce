import locale
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
CHARACTER_LOCALE = locale.setlocale(locale.LC_CTYPE)


@pytest.fixture(scope="session")
def shared():
    """The folder beside the checkout that holds the public test data, under ``data``."""
    if not (SHARED / "data").is_dir():
        pytest.skip(f"the public test data is not at {SHARED / 'data'}")
    return SHARED


@pytest.fixture(autouse=True)
def _original_locale():
    """A C++ library that an earlier test loaded may have reset the locale, and with it the default text encoding."""
    locale.setlocale(locale.LC_CTYPE, CHARACTER_LOCALE)
