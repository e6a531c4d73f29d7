import gc

import pandas as pd
import pytest
from hypothesis import settings

from support import FIXTURES

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=15, database=None)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    for item in items:
        is_long = item.path.parent.name == "workflow" or item.get_closest_marker("portability")
        if is_long or hasattr(item.obj, "hypothesis"):
            item.add_marker(pytest.mark.slow)
    # The long builds first, so that neither worker is left with one at the end.
    items.sort(key=lambda item: item.path.parent.name != "workflow")


def pytest_collection_finish():
    """Python would spend a tenth of the time on looking for garbage among the loaded modules."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture
def without_notes(monkeypatch):
    """For a simulation that reads no note. A small fit's diagnostics take as long as the fit."""
    monkeypatch.setattr("groupfe.results.fit.notes_from", lambda *_: [])


@pytest.fixture
def panel():
    return pd.read_csv(FIXTURES / "panel.csv")
