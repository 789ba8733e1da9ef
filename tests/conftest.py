import os

import pytest

# These even out the two workers' shares.
EMULATED_BY_THE_OTHER_WORKER = {"test_endings.py", "test_validity.py"}


@pytest.fixture(scope="session", autouse=True)
def private_media_cache(tmp_path_factory):
    """Tests neither trust nor fill the user's cache."""
    os.environ["VODBED_CACHE"] = str(tmp_path_factory.mktemp("media"))


def pytest_make_parametrize_id(val, argname):
    """Workers must agree on test names, and a file's bytes may hold the time it was made."""
    return argname if isinstance(val, bytes) else None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Emulation mostly waits. One worker takes most of it, while another does the rest."""
    for item in items:
        wire = (
            item.get_closest_marker("emulation")
            and item.path.name not in EMULATED_BY_THE_OTHER_WORKER
        )
        item.add_marker(pytest.mark.xdist_group("wire" if wire else "desk"))
