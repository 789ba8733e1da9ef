import os

import pytest


@pytest.fixture(scope="session", autouse=True)
def private_media_cache(tmp_path_factory):
    """Tests neither trust nor fill the user's cache."""
    os.environ["VODBED_CACHE"] = str(tmp_path_factory.mktemp("media"))


def pytest_make_parametrize_id(val, argname):
    """Workers must agree on test names, and a file's bytes may hold the time it was made."""
    return argname if isinstance(val, bytes) else None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Emulation mostly waits. One worker takes it a test at a time, while another does the rest."""
    for item in items:
        item.add_marker(
            pytest.mark.xdist_group("wire" if item.get_closest_marker("emulation") else "desk")
        )
