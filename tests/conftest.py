import os

import pytest


@pytest.fixture(scope="session", autouse=True)
def private_media_cache(tmp_path_factory):
    """Tests neither trust nor fill the user's cache."""
    os.environ["VODBED_CACHE"] = str(tmp_path_factory.mktemp("media"))
