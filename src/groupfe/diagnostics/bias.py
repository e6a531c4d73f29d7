"""Say where an interval is likely to miss: for a bias, or for errors that are too small."""

import numpy as np
import pandas as pd

from groupfe.errors import listing
from groupfe.estimators import FE, GFE, BiasCorrected, Estimator, Pooled
from groupfe.estimators.base import Estimate
from groupfe.estimators.likely_bias import likely_bias
from groupfe.models.score_tests import ALARM, leftover_z
from groupfe.postestimation.inference import Estimates, Inference

LARGE = 0.6  # standard errors of bias, from which a 95% interval misses about 10% of the time
UNDERSTATED = 1.4  # the ratio of variances that does the same


def notes_on_bias(
    estimator: Estimator, inference: Inference, coefficients: Estimates, effects: Estimates
) -> list[str]:
    estimate = inference.estimate
    notes = _on_pooled_lag(estimate) if isinstance(estimator, Pooled) else []
    with np.errstate(all="ignore"):
        if (bias := likely_bias(estimator, estimate)) is None:
            return notes
        sizes = [
            np.where(np.isnan(table.values), 0, np.abs(own) / inference.errors(table, None).se)
            for own, table in ((bias.coef, coefficients), (bias.ape, effects))
        ]
    names, sizes = np.array(coefficients.names), list(map(np.nan_to_num, sizes))
    of_coef, of_ape = (bool((size > LARGE).any()) for size in sizes)
    if not (of_coef or of_ape):
        return notes
    nouns = zip(("coefficient", "effect"), sizes, strict=True)
    biased = " and ".join(_biased(noun, names, size) for noun, size in nouns if size.max() > LARGE)
    sentences = [f"{_cause(estimator)}, which is likely to bias {biased}"]
    # With a lag, what shared intercepts miss has a note of its own.
    if of_coef != of_ape and not (estimate.predictor.sample.panel.dynamic and _shares(estimator)):
        sentences.append(
            f"The {'average effects' if of_coef else 'coefficients'} are less affected"
        )
    return [*notes, ". ".join([*sentences, _remedy(estimator, estimate, of_ape)])]


def _biased(noun: str, names: np.ndarray, size: np.ndarray) -> str:
    terms = names[np.argsort(-size, kind="stable")[: (size > LARGE).sum()]]
    several, most = len(terms) > 1, f"{size.max():.{0 if size.max() > 3 else 1}f} standard errors"
    return f"the {noun}{'s' * several} of {listing(terms, 4)} ({'up to ' * several}about {most})"


def _shares(estimator: Estimator) -> bool:
    return isinstance(estimator, GFE | Pooled)


def _cause(estimator: Estimator) -> str:
    if isinstance(estimator, Pooled):
        return "units differ in lasting ways that one intercept misses"
    if isinstance(estimator, GFE):
        return "the groups' intercepts miss part of the unit effects, or add noise of their own"
    return f"the panel is short for {estimator.name}"


def _remedy(estimator: Estimator, estimate: Estimate, of_ape: bool) -> str:
    sample, logit = estimate.predictor.sample, estimate.predictor.link.name == "logit"
    if sample.panel.weights_vary_within_units or sample.panel.clusters.cut_units:
        return f"Compare with {'the jackknife' if isinstance(estimator, FE) else 'fe'}"
    dummies = ", with C(year) for the period effects" * sample.panel.time_effects
    if not of_ape:
        return f"For coefficients use {'conditional or ' * logit}cre{dummies}"
    others = isinstance(estimator, BiasCorrected) and not sample.panel.dynamic
    return f"Use cre{dummies}" + ", or fe for the effects" * (others or estimator.name == "firth")


def _on_pooled_lag(estimate: Estimate) -> list[str]:
    if not estimate.predictor.sample.panel.dynamic:
        return []
    z = leftover_z(estimate.predictor) or 0
    return [
        "the lag's effect is probably overstated: units differ in lasting ways, and a pooled fit "
        f"credits that to the lagged outcome. Use the estimator cre (leftover z = {z:.1f})"
    ] * (z > ALARM)


def notes_on_dependence(inference: Inference) -> list[str]:
    """Where the default errors of coefficients take rows to be independent, and they are not."""
    found, solution = inference.coefficients, inference.estimate.solution
    if inference.kind(None, found.default) != "delta" or not solution.has_likelihood:
        return []
    sample = solution.sample
    pulls, expected = solution.some_unit_pulls()
    with np.errstate(all="ignore"):
        variance = (pulls**2).sum(axis=0)
        ratio, doubt = variance / expected, np.sqrt((pulls**4).sum(axis=0)) / variance
    # The sum of squares is noisy where few units have most of it.
    clear = (ratio > UNDERSTATED) & (ratio * (1 - 1.5 * doubt) > 1.1)
    own = sample.columns < len(sample.panel.terms) - sample.panel.n_auxiliary
    own &= inference.errors(found, None).kinds[sample.columns] == "delta"
    if not (clear := clear & own & np.isfinite(found.values[sample.columns])).any():
        return []
    return [
        f"the coefficients' default standard errors are too small for "
        f"{listing((sample.panel.terms[j] for j in sample.columns[clear]), 4)}: those clustered by "
        f'unit are up to {ratio[clear].max() ** 0.5:.1f} times as large. Give se="cluster" '
        "(--se cluster)"
    ]


def notes_on_mundlak(test: pd.Series | None) -> list[str]:
    if test is None or test.p >= 0.05:
        return []
    return [
        "the unit effect follows the regressors' means, which re rules out, so its coefficients "
        f"and effects are likely to be biased. Use cre (Mundlak test: p = {test.p:.2g})"
    ]
