import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside():
    """The folder of other people's data, with `data/` and `reference/` in it."""
    folder = os.environ.get("PARCS_NEO_TEST_DATA")
    if not folder:
        pytest.skip("PARCS_NEO_TEST_DATA is not set, so there are no outside data to test on")
    return Path(folder).resolve()
