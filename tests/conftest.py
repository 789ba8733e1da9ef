import os

import pytest

# Emulation mostly waits, so three workers share it while two others compute. These lists even out
# their shares: whatever is not named goes to the last worker of its kind.
EMULATING = [
    {"test_real_wans.py", "test_every_scheme.py", "test_programs.py", "test_large_network.py"},
    {
        "test_endings.py",
        "test_validity.py",
        "test_parity.py",
        "test_shell_and_watch.py",
        "test_reuse.py",
    },
]
COMPUTING = [{"analysis", "runner", "video", "report", "cli"}]


@pytest.fixture(scope="session", autouse=True)
def private_media_cache(tmp_path_factory):
    """Tests neither trust nor fill the user's cache."""
    os.environ["VODBED_CACHE"] = str(tmp_path_factory.mktemp("media"))


def pytest_make_parametrize_id(val, argname):
    """Workers must agree on test names, and a file's bytes may hold the time it was made."""
    return argname if isinstance(val, bytes) else None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        kind = "emulating" if item.get_closest_marker("emulation") else "computing"
        shares = EMULATING if kind == "emulating" else COMPUTING
        names = item.path.name, item.path.parent.name
        worker = next((n for n, share in enumerate(shares) if share.intersection(names)), "last")
        item.add_marker(pytest.mark.xdist_group(f"{kind}-{worker}"))
