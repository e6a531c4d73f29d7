"""Functions of earlier releases, in terms of today's."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from groupfe._compat.estimates import Estimate
from groupfe.data.panel import Panel
from groupfe.design import Design
from groupfe.inference.averages import Averaged, infer_effects
from groupfe.inference.effects import Request
from groupfe.inference.scores import all_scores
from groupfe.inference.standard_errors import wald_statistic
from groupfe.models.random.ar1 import SerialSolution
from groupfe.models.random.ar1_likelihood import SerialLikelihood
from groupfe.models.random.ar1_model import AR1Model
from groupfe.models.random.base import RandomEffects
from groupfe.models.random.effects import AveragedResponse
from groupfe.models.random.model import IndependentModel
from groupfe.models.random.mundlak_terms import MundlakTerms
from groupfe.postestimation.new_units import lay_out
from groupfe.postestimation.prediction import predict_with_notes
from groupfe.postestimation.wald import independent_rows, read_linear


def infer_mixed_effects(solution: RandomEffects, request: Request) -> Averaged:
    return infer_effects(AveragedResponse(solution), request)


def predict_rows(design: Design, estimate: Any, data: pd.DataFrame) -> pd.DataFrame:
    return predict_with_notes(design, estimate, data)[0]


def wald_test(
    hypotheses: Iterable[str], terms: tuple[str, ...], coef: pd.Series, covariance: pd.DataFrame
) -> pd.Series:
    """From tables. `terms` are all of the model's; `coef` has those with an estimate."""
    _, weights, constants = read_linear(hypotheses, terms, np.isin(terms, coef.index))
    kept = independent_rows(weights, constants)
    weights = pd.DataFrame(weights[kept], columns=list(terms))[coef.index].to_numpy()
    variance = weights @ np.nan_to_num(covariance.to_numpy()) @ weights.T
    return wald_statistic(weights @ coef.to_numpy() + constants[kept], variance)


def unit_traits(panel: Panel, timeline: Any = None) -> dict[str, np.ndarray]:
    own = [j for j, lag in enumerate(panel.from_outcome) if not lag]
    if timeline is None:
        return MundlakTerms(own).traits(panel)
    return {f"mean({panel.terms[j]})": timeline.means()[:, j] for j in own}


def describe(solution: Any, moved: float, panel: Panel, request: Request) -> Estimate:
    is_serial = isinstance(solution, SerialSolution)
    model = AR1Model(solution, panel) if is_serial else IndependentModel(solution, panel, moved)
    model.mundlak_terms = MundlakTerms.of(panel, None, is_serial)[0]
    model.answer(request)
    return Estimate.of(model)


class NewPanel:
    def __init__(self, new: Any, chosen: np.ndarray) -> None:
        found = lay_out(new, np.arange(len(chosen)), chosen)
        self.new, self.fitted, self.rows, self.panel = (
            new,
            new.design.panel,
            found.rows,
            found.panel,
        )
        self.unit, self.x, self.period = self.panel.unit, self.panel.x, new.periods[self.rows]


SerialModel = SerialLikelihood


def probability_scores(outcome: np.ndarray, probability: np.ndarray) -> dict[str, float]:
    none = np.zeros(len(outcome))
    found = all_scores(outcome, probability, none, none)
    return {name: found.get(name, np.nan) for name in ("auc", "brier")}
