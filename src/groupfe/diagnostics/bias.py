"""Say where an interval is likely to miss, for a bias."""

import numpy as np

from groupfe.data import attrition
from groupfe.diagnostics.evidence import DiagnosticInputs
from groupfe.errors import listing
from groupfe.models.fixed.solution import ENOUGH_ROWS
from groupfe.models.score_tests import ALARM, SERIAL_ALARM, BorrowedConditional
from groupfe.notes import Note

LARGE = 0.6  # standard errors of bias, from which a 95% interval misses about 10% of the time
# The same for a gap to the linear model, whose own noise is about a third of a standard error.
LARGE_GAP = 0.9
SPILLS_OVER = 4.0  # standard errors of bias in a lag's coefficient, which then moves the others
CONDITIONAL_ALARM = 2.58
WORTH_MORE_UNITS = 1.28  # a z on part of a large panel, from which a larger part is tried
KINDS = ("coef", "ape")


def on_likely_bias(fit: DiagnosticInputs) -> list[Note]:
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
    linear = np.full(len(sizes[1]), np.nan) if bias.linear is None else bias.linear
    sizes[0][sizes[0] <= LARGE] = 0
    sizes[1][sizes[1] <= np.where(np.isnan(linear), LARGE, LARGE_GAP)] = 0
    if not (sizes[0].any() or sizes[1].any()):
        return []
    nouns = zip(("coefficient", "effect"), sizes, strict=True)
    biased = " and ".join(_biased(noun, names, size) for noun, size in nouns if size.any())
    text = f"{bias.cause}, which is likely to distort {biased}"
    if (measured := sizes[1] * np.isfinite(linear)).any():
        worst = measured.argmax()
        text += (
            f". The effect of {names[worst]} is {tables[1].values[worst]:.3g} here, and about "
            f"{linear[worst]:.3g} by a linear approximation that is free of that bias"
        )
    advice = f". {fit.estimator.remedy(model, bool(sizes[1].any()))}"
    doubts = {kind: names[size.nonzero()].tolist() for kind, size in zip(KINDS, sizes, strict=True)}
    is_lag, others = np.isin(names, fit.design.panel.lags), np.isfinite(tables[0].values)
    if (sizes[0] * is_lag).max() > SPILLS_OVER and (others & (sizes[0] == 0)).any():
        text += ". So large a bias in a lag may distort the other coefficients too"
        doubts["coef"] = names[others].tolist()
    terms = [name for name in names if name in doubts["coef"] + doubts["ape"]]
    return [Note(text, bias.code, terms, doubts=doubts, advice=advice)]


def _biased(noun: str, names: np.ndarray, size: np.ndarray) -> str:
    terms = names[np.argsort(-size, kind="stable")[: np.count_nonzero(size)]]
    amount = f"about {size.max():.{0 if size.max() > 3 else 1}f} standard errors"
    if len(terms) == 1:
        return f"the {noun} of {terms[0]} (by {amount})"
    return f"the {noun}s of {listing(terms, 4)} (by up to {amount})"


def on_conditional_gap(fit: DiagnosticInputs) -> list[Note]:
    """A dynamic logit against the conditional one, which assumes nothing of the unit effects."""
    panel, model = fit.design.panel, fit.model
    if not panel.dynamic or model.link.name != "logit" or abs(model.serial_z or 0) > SERIAL_ALARM:
        return []  # the note on serial correlation then doubts all the estimates already
    if model.conditional is None:
        return []
    gap, z = model.conditional.lag_gap(panel, model.coefficients) or (0, 0)
    if abs(z) > WORTH_MORE_UNITS and len(model.conditional.units) < panel.n_units:
        larger = BorrowedConditional.of(panel, 4 * ENOUGH_ROWS)
        gap, z = (larger and larger.lag_gap(panel, model.coefficients)) or (gap, z)
    if abs(z) <= CONDITIONAL_ALARM:
        return []
    text = (
        f"the coefficient of {panel.lags[0]} is {abs(gap):.2f} {'higher' if gap > 0 else 'lower'} "
        "than in the conditional logit, which assumes nothing about the unit effects. This fit may "
        "therefore describe the unobserved heterogeneity badly, as when some units can never "
        "change. That would bias this coefficient, and could bias every average partial effect"
    )
    doubts = {"coef": panel.lags, "ape": list(panel.terms)}
    advice = ". Compare with the estimator fixed_t"
    return [
        Note(text, "differs_from_conditional", (), f"Hausman test: z = {z:.1f}", doubts, advice)
    ]


def on_pooled_lag(fit: DiagnosticInputs) -> list[Note]:
    """A fit with groups has made this test already, and has another remedy."""
    panel = fit.design.panel
    if not panel.dynamic or fit.model.grouping or (z := fit.model.unit_effects_z() or 0) <= ALARM:
        return []
    text = (
        "the lag's effect is probably overstated: there is unobserved heterogeneity between "
        "units, and a pooled fit mistakes it for state dependence"
    )
    advice = ". Use the estimator fixed_t or cre"
    return [
        Note(text, "overstated_lag", panel.lags, f"heterogeneity test: z = {z:.1f}", advice=advice)
    ]


def on_mundlak(fit: DiagnosticInputs) -> list[Note]:
    if (test := fit.mundlak_test()) is None or test.p >= 0.05:
        return []
    text = (
        "the unit effect is correlated with the regressors' unit means. The estimator re assumes "
        "that it is not, so its coefficients and average partial effects are likely to be biased"
    )
    means = fit.estimator.with_unit_means(fit.design.panel).changed_options().get("means")
    advice = f". Use cre:means={'+'.join(means)}" if means else ". Use cre"
    p = "< 0.001" if test.p < 0.001 else f"= {test.p:.3f}"
    return [Note(text, "mundlak", statistic=f"Mundlak test: p {p}", advice=advice)]


def on_few_switchers(fit: DiagnosticInputs) -> list[Note]:
    """Where the fit sets the differences between units aside, or forms its groups from them."""
    model, panel = fit.model, fit.design.panel
    controlled = {panel.terms[j] for _, j, _ in model.unit_terms() if j < len(panel.terms)}
    if model.sample.cells.are_units or model.is_conditional or model.grouping:
        controlled = set(panel.terms)
    estimated = {
        term for term, own in zip(panel.terms, model.coef, strict=False) if np.isfinite(own)
    }
    counts = {t: n for t, n in panel.switchers.items() if t in controlled & estimated}
    if not counts:
        return []
    changes = listing(f"{term} changes in only {count:,}" for term, count in counts.items())
    text = (
        f"{changes} of the {panel.n_units:,} units, and its estimate rests on those alone. If "
        "the changes are coding errors, the estimate is meaningless"
    )
    advice = ". For a fixed trait, give each unit one value, and use cre or re"
    return [Note(text, "few_switchers", counts, advice=advice)]


def on_attrition(fit: DiagnosticInputs) -> list[Note]:
    """A random unit effect that the length of stay does not enter is right in spite of it."""
    panel = fit.design.panel
    if fit.model.sigma is not None or abs(z := attrition.attrition_z(panel)) <= attrition.ALARM:
        return []
    terms = [
        panel.terms[j] for j in attrition.trending_terms(panel) if np.isfinite(fit.model.coef[j])
    ]
    if not (
        biased := listing([*terms, *(["the period effects"] if panel.time_effects else [])], 4)
    ):
        return []
    text = (
        "whether a unit leaves the panel depends on its last outcome. Such attrition biases the "
        f"estimates for terms that have a trend: {biased}"
    )
    return [
        Note(
            text,
            "attrition",
            terms,
            f"attrition test: z = {z:.1f}",
            {"coef": terms, "ape": terms},
            advice=". Use re or cre",
        )
    ]
