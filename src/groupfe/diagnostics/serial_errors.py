"""What a fit says of serially correlated errors."""

from groupfe.diagnostics.evidence import DiagnosticInputs
from groupfe.models.score_tests import SERIAL_ALARM
from groupfe.notes import Note
from groupfe.postestimation.maxima import table_of_maxima

STATIC_ALARM = 2.58  # at 1%, since less is at stake than with a lag
CARRY_OVER_ALARM = 2.33  # at 2%, since a random-effects fit has been tested once already
SEE_PERSISTENCE = (
    ". To compare models with and without serial correlation, use the function or command "
    "persistence"
)


def on_serial_test(fit: DiagnosticInputs) -> list[Note]:
    if not fit.design.panel.dynamic or abs(z := fit.model.serial_z or 0) <= SERIAL_ALARM:
        return []
    text = (
        "the error term seems to be serially correlated. This fit mistakes serial correlation "
        "for state dependence, so the effect of the lagged outcome may be far too high or far "
        "too low"
    )
    return [
        Note(
            text,
            "serial_errors",
            fit.design.panel.lags,
            f"serial correlation test: z = {z:.1f}",
            advice=SEE_PERSISTENCE,
        )
    ]


def on_other_maxima(fit: DiagnosticInputs) -> list[Note]:
    if not fit.model.other_maxima:
        return []
    best, *others = table_of_maxima(fit.design.panel, fit.model).itertuples()
    rivals = "; ".join(
        f"{other.estimate:.3g} at rho = {other.autocorrelation:.2f}, "
        f"{best.loglik - other.loglik:.1f} lower in log-likelihood"
        for other in others
    )
    text = (
        f"the likelihood has {'another maximum' if len(others) == 1 else 'other maxima'}, which "
        f"the intervals ignore. The effect of {best.term} is {best.estimate:.3g} here, and {rivals}"
    )
    advice = SEE_PERSISTENCE if fit.design.panel.dynamic else ""
    return [Note(text, "other_maxima", [best.term], advice=advice)]


def on_carry_over(fit: DiagnosticInputs) -> list[Note]:
    """For a dynamic fit with unit effects, unless its own test has spoken."""
    panel, model = fit.design.panel, fit.model
    if not panel.dynamic or abs(model.serial_z or 0) > SERIAL_ALARM:
        return []
    if abs(z := model.carry_over_z() or 0) <= CARRY_OVER_ALARM:
        return []
    text = (
        "the previous period's regressors help to predict the outcome. Either the error term is "
        "serially correlated, or the model lacks the lag of a regressor. The effect of the "
        "lagged outcome may therefore be badly biased"
    )
    return [
        Note(
            text,
            "carry_over",
            panel.lags,
            f"test of the lagged regressors: z = {z:.1f}",
            advice=SEE_PERSISTENCE,
        )
    ]


def on_static_errors(fit: DiagnosticInputs) -> list[Note]:
    """A fit with unit effects takes what lasts of the errors for those, which rescales it."""
    if fit.design.panel.dynamic or abs(z := fit.model.static_serial_z() or 0) <= STATIC_ALARM:
        return []
    text = (
        "the error term seems to be serially correlated, beyond what the unit effects explain. "
        "Serial correlation biases the coefficients, and can bias the average partial effects"
    )
    advice = ". Add the outcome's lag, or use the estimator cre:errors=ar1"
    return [
        Note(
            text,
            "static_serial_errors",
            statistic=f"serial correlation test: z = {z:.1f}",
            advice=advice,
        )
    ]


def on_further_lag(fit: DiagnosticInputs) -> list[Note]:
    """In a static model, the note on serial correlation speaks of the same evidence."""
    if not fit.design.panel.dynamic or abs(z := fit.model.further_lag_z or 0) <= CARRY_OVER_ALARM:
        return []
    lag = f"lag({fit.design.outcome_name}, {max(fit.design.formula.outcome_lags) + 1})"
    text = (
        f"the model seems to lack {lag}: that outcome predicts the present one, whatever the unit "
        "effect. The estimates and their bias bounds assume that it does not"
    )
    advice = ". Add that lag" if max(fit.design.formula.outcome_lags) == 1 else SEE_PERSISTENCE
    statistic = f"test for a further lag: z = {z:.1f}"
    return [Note(text, "further_lag", fit.design.panel.lags, statistic, advice=advice)]
