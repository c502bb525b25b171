import pytest

import drt_core as drt


@pytest.fixture
def panel():
    """An explorer with the paper's theory alone."""
    made = drt.explore(exact=False, neighbourhood=False)
    made.wait()
    yield made
    made.close()
