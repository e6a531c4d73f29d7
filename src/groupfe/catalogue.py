"""The list of estimators. It imports none, so that the command's help need not wait for them."""

# By name: the class in `groupfe.estimators`, and a few words on it.
ESTIMATORS = {
    "auto": ("Auto", "fixed_t, or another where the model or the data call for it"),
    "pooled": ("Pooled", "one intercept"),
    "fe": ("FE", "fixed effects"),
    "bc": ("BiasCorrected", "fixed effects with an analytical bias correction"),
    "jackknife": ("Jackknife", "fixed effects with a jackknife bias correction"),
    "firth": ("Firth", "fixed effects with Firth's penalised likelihood"),
    "gfe": ("GFE", "grouped fixed effects"),
    "cre": ("CRE", "correlated random effects"),
    "fixed_t": ("FixedT", "fixed effects, with a bound on the bias of average effects"),
    "conditional": ("Conditional", "the conditional logit"),
    "re": ("RE", "random effects"),
    "linear": ("Linear", "the linear probability model"),
}

FORECASTERS = ("auto", "pooled", "mean", "last")  # by default
# Rivals, in forecasts alone.
RULES = {"last": "the no-change forecast", "mean": "the historical mean"}
CLASSIFIERS = {"ridge": "a penalised logit", "forest": "a random forest", "trees": "extra trees"}
