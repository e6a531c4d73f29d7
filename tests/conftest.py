import pandas as pd
import pytest
from hypothesis import settings

from support import FIXTURES

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=15, database=None)
settings.load_profile("quick")


@pytest.fixture
def panel():
    return pd.read_csv(FIXTURES / "panel.csv")
