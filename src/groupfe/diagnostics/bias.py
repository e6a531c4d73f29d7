"""Say where an interval is likely to miss, for a bias."""

import numpy as np

from groupfe.data import attrition
from groupfe.diagnostics.evidence import Evidence
from groupfe.errors import listing
from groupfe.models.score_tests import ALARM
from groupfe.notes import Note

LARGE = 0.6  # standard errors of bias, from which a 95% interval misses about 10% of the time


def on_likely_bias(fit: Evidence) -> list[Note]:
    model, tables = fit.model, (fit.model.coefficients, fit.effects)
    with np.errstate(all="ignore"):
        if (bias := fit.estimator.likely_bias(model)) is None:
            return []
        sizes = [
            np.where(
                np.isnan(table.values), 0, np.abs(own) / fit.inference.errors(table, fit.se).se
            )
            for own, table in zip((bias.coef, bias.ape), tables, strict=True)
        ]
    names, sizes = np.array(tables[0].names), list(map(np.nan_to_num, sizes))
    of_coef, of_ape = (bool((size > LARGE).any()) for size in sizes)
    if not (of_coef or of_ape):
        return []
    nouns = zip(("coefficient", "effect"), sizes, strict=True)
    biased = " and ".join(_biased(noun, names, size) for noun, size in nouns if size.max() > LARGE)
    sentences = [f"{bias.cause}, which is likely to bias {biased}"]
    # With a lag, what shared intercepts miss has a note of its own.
    if of_coef != of_ape and not (fit.design.panel.dynamic and model.shares_intercepts):
        sentences.append(
            f"The {'average effects' if of_coef else 'coefficients'} are less affected"
        )
    text, advice = ". ".join(sentences), f". {fit.estimator.remedy(model, of_ape)}"
    doubts = {"coef": names[sizes[0] > LARGE].tolist(), "ape": names[sizes[1] > LARGE].tolist()}
    return [
        Note(text, bias.code, names[np.max(sizes, axis=0) > LARGE], doubts=doubts, advice=advice)
    ]


def _biased(noun: str, names: np.ndarray, size: np.ndarray) -> str:
    terms = names[np.argsort(-size, kind="stable")[: (size > LARGE).sum()]]
    several, most = len(terms) > 1, f"{size.max():.{0 if size.max() > 3 else 1}f} standard errors"
    return f"the {noun}{'s' * several} of {listing(terms, 4)} ({'up to ' * several}about {most})"


def on_pooled_lag(fit: Evidence) -> list[Note]:
    """A fit with groups has made this test already, and has another remedy."""
    panel = fit.design.panel
    if not panel.dynamic or fit.model.grouping or (z := fit.model.unit_effects_z() or 0) <= ALARM:
        return []
    text = (
        "the lag's effect is probably overstated: units differ in lasting ways, and a pooled fit "
        "credits that to the lagged outcome"
    )
    advice = ". Use the estimator cre"
    return [Note(text, "overstated_lag", panel.lags, f"leftover z = {z:.1f}", advice=advice)]


def on_mundlak(fit: Evidence) -> list[Note]:
    if (test := fit.mundlak_test()) is None or test.p >= 0.05:
        return []
    text = (
        "the unit effect follows the regressors' means, which re rules out, so its coefficients "
        "and effects are likely to be biased"
    )
    return [Note(text, "mundlak", statistic=f"Mundlak test: p = {test.p:.2g}", advice=". Use cre")]


def on_attrition(fit: Evidence) -> list[Note]:
    """A random unit effect that the length of stay does not enter is right in spite of it."""
    panel = fit.design.panel
    if fit.model.sigma is not None or abs(z := attrition.attrition_z(panel)) <= attrition.ALARM:
        return []
    terms = [
        panel.terms[j] for j in attrition.trending_terms(panel) if np.isfinite(fit.model.coef[j])
    ]
    if not (biased := listing([*terms, *["the period effects"] * panel.time_effects], 4)):
        return []
    text = (
        f"units leave the panel according to their last outcome, which biases what has a trend: "
        f"{biased}"
    )
    return [
        Note(
            text,
            "attrition",
            terms,
            f"attrition z = {z:.1f}",
            {"coef": terms, "ape": terms},
            advice=". Use re or cre",
        )
    ]
