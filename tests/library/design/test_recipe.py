"""The quick encoding of changed rows must give what formulaic gives, or leave the work to it."""

import numpy as np
import pandas as pd
import pytest

from support import fit, simulated

REPEATED = [
    "x + I(x**2) + np.log(age)",
    "x * sector",
    "x:sector + d",
    "sector * C(d) * x",
    "C(sector, contr.treatment('shop')) + x",
    "C(sector, contr.sum) * x",
    "sector:C(d) + x",
    "graded + flag * x",
    "I(age > 40) + x",
    "2.5:x + count",
]
LEFT_TO_FORMULAIC = ["center(x) + d", "poly(age, 2)", "bs(age, df=4)", "C(count > 2) + x"]


def encoder_and_new_rows(right):
    data = simulated(60, 6)
    rng = np.random.default_rng(1)
    grades = pd.Categorical(rng.choice(["b", "c", "a"], len(data)), categories=["c", "a", "b"])
    data = data.assign(graded=grades, flag=data.d == 1, count=rng.poisson(3, len(data)))
    design = fit(f"y ~ {right}", data, "pooled").design
    # Combinations of values that the fitted rows do not have, in few rows.
    rows = design.variables.apply(lambda column: column.sample(25, random_state=rng).array)
    return design.encoder, rows


@pytest.mark.parametrize("right", REPEATED + LEFT_TO_FORMULAIC)
def test_new_rows_are_encoded_as_formulaic_encodes_them(right):
    encoder, rows = encoder_and_new_rows(right)
    assert (encoder._recipe is not None) == (right in REPEATED)
    encode = encoder._recipe.encode if encoder._recipe else encoder.encode
    for some in (rows, rows[:1]):
        np.testing.assert_allclose(encode(some), encoder._encode_by_formulaic(some), rtol=1e-14)


def test_an_unknown_level_is_not_taken_for_the_last_one():
    encoder, rows = encoder_and_new_rows("x * sector")
    with pytest.raises(LookupError):
        encoder._recipe.encode(rows.assign(sector="mine"))
