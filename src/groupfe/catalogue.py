"""The list of estimators. It imports none, so that the command's help need not wait for them."""

# By name: the class in `groupfe.estimators`, and a few words on it.
ESTIMATORS = {
    "pooled": ("Pooled", "one intercept"),
    "fe": ("FE", "fixed effects"),
    "bc": ("BiasCorrected", "fe less its analytical bias"),
    "jackknife": ("Jackknife", "fe extrapolated from subsamples"),
    "firth": ("Firth", "fe with Firth's penalty"),
    "gfe": ("GFE", "grouped fixed effects"),
    "cre": ("CRE", "correlated random effects"),
    "fixed_t": ("FixedT", "effects with a bound on their bias, for any unit effect"),
    "conditional": ("Conditional", "the conditional logit"),
    "re": ("RE", "random effects"),
    "linear": ("Linear", "the linear probability model"),
}

# Rivals, in forecasts alone.
RULES = {"last": "as last period", "mean": "the rate so far"}
CLASSIFIERS = {"ridge": "a penalised logit", "forest": "a random forest", "trees": "extra trees"}
