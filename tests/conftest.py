import pandas as pd
import pytest
from hypothesis import settings

from support import FIXTURES

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=15, database=None)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "workflow" or hasattr(item.obj, "hypothesis"):
            item.add_marker(pytest.mark.slow)
    # The long builds first, so that neither worker is left with one at the end.
    items.sort(key=lambda item: item.path.parent.name != "workflow")


@pytest.fixture
def panel():
    return pd.read_csv(FIXTURES / "panel.csv")
