"""What `groupfe --help` says. A key that starts with a command is for that command alone."""

OVERVIEW = (
    "Fixed-effects logit and probit models for panels whose outcome seldom changes, with average "
    "partial effects. Run groupfe COMMAND --help for a command's options."
)
# For each analysis: a line for the list of commands, and its description.
COMMANDS = {
    "fit": (
        "fit one model, and give its coefficients and average partial effects",
        (
            "Fit a logit or probit to a panel, and print its coefficients and average partial "
            "effects (average marginal effects)."
        ),
    ),
    "compare": (
        "make a regression table with several estimators or specifications",
        (
            "Fit several estimators or specifications, and print them side by side as a "
            "regression table."
        ),
    ),
    "did": (
        "estimate the effect of a policy on the treated, by difference in differences",
        (
            "Estimate the average effect of a treatment on the units that get it, under parallel "
            "trends in probabilities and in log odds. Units may adopt at different times. The "
            "formula has the outcome and any controls, or is 'y ~ 1'."
        ),
    ),
    "describe": (
        "give summary statistics of the estimation sample",
        (
            "Print summary statistics of the outcome and the regressors in the estimation "
            "sample, overall or by group."
        ),
    ),
    "path": (
        "show how GFE's results depend on its tuning parameter gamma",
        (
            "Fit grouped fixed effects (GFE) at several values of gamma. For each value, print "
            "the average partial effects, the number of groups and the share of separated "
            "observations."
        ),
    ),
    "spread": (
        "show how GFE's results depend on the settings of k-means",
        (
            "Fit grouped fixed effects (GFE) with several k-means seeds and scalings. This shows "
            "the variation that its standard errors leave out, since they take the groups as "
            "given."
        ),
    ),
    "forecast": (
        "forecast out of sample, and score the forecasts",
        (
            "Forecast each of some periods from a fit to the earlier periods, and score the "
            "forecasts against benchmarks. Lag any regressor that would not be known in advance."
        ),
    ),
    "check": (
        "check a fit by simulation",
        (
            "Simulate panels from a fit, and compare their statistics with those of the data. "
            "--estimator is the fit that is checked, and --estimators are applied to each "
            "simulated panel."
        ),
    ),
    "persistence": (
        "tell state dependence from serial correlation",
        (
            "Fit correlated random effects with one and two lags of the outcome, each with an "
            "independent and with an AR(1) error term, and compare the effects of the first lag. "
            "All four models assume a normal unit effect."
        ),
    ),
}
PROJECT_COMMANDS = {
    "new": "start a project: a folder that goes from your data to a paper",
    "build": "build a project's results, tables, figures and paper",
    "package": "build a project's replication package for a journal",
    "export": "write a project's paper for Overleaf, and its tables and figures for Word",
    "verify": "in an unpacked package, compare the rebuilt results with the shipped ones",
}
SNAKEMAKE = (
    "Any further arguments go to Snakemake, after DIR if you give one. For example, -n shows "
    "what would run, --cores 1 uses one core, and --config link=probit overrules a setting."
)
HELP = {
    "file": (
        "the data file (CSV, TSV, Excel, Stata, Parquet or R), with one row for each unit and "
        "period"
    ),
    "--formula": "the model, such as 'y ~ lag(y) + x'. A formula is run as code",
    "--unit": "the column that identifies a unit; write A,B if two columns do so together",
    "--time": (
        "the column that identifies a period (years, waves or dates); write YEAR,QUARTER for two "
        "columns"
    ),
    "--link": "the link function (default: logit)",
    "--silence": "give no warning for the notes with these codes; each warning ends with its code",
    "--encoding": "the character encoding of a text file (default: detected)",
    "--separator": "the character between the cells of a text file (default: detected)",
    "--decimal": "the decimal mark, '.' or ',' (default: detected)",
    "--sheet": (
        "the Excel sheet, the data frame in an R file, or the file in a zip, where there are "
        "several"
    ),
    "--labelled-missing": (
        "whether all numbers that a file's value labels may mark as non-response become missing "
        "values, or none (default: the plain ones do, and a doubtful one stops the fit)"
    ),
    "--missing-codes": (
        "the codes for non-response of single columns, such as income=-7,-9 or age=all or loan=none"
    ),
    "--means": (
        "for cre, the terms whose unit means enter the unit effect, or none (default: all terms)"
    ),
    "--bootstrap": (
        "for jackknife, the number of bootstrap samples behind the standard errors (default: 0, "
        "which uses those of fixed effects)"
    ),
    "--gamma": (
        "GFE's tuning parameter, above 0 and at most 1; a smaller value gives more groups "
        "(default: 0.4)"
    ),
    "--groups": "the number of groups, in place of --gamma; auto chooses it from the data",
    "--group-on": (
        "the terms whose unit means form the groups (default: all but the lagged outcome)"
    ),
    "--scaling": (
        "how the unit means are scaled before k-means: blm, standard, none or joint (default: "
        "blm, or joint with --groups auto)"
    ),
    "--algorithm": "the k-means algorithm: hartigan or lloyd (default: hartigan)",
    "--init": (
        "how k-means chooses its first centres: auto, kmeans++, random or split (default: auto)"
    ),
    "--starts": (
        "how many times k-means is run, of which the best run is kept (default: 10, or 1 with "
        "split)"
    ),
    "--seed": "the seed for the random numbers of k-means or of a bootstrap (default: 0)",
    "check --seed": "the seed for the random numbers behind the simulated outcomes (default: 0)",
    "--se": (
        "the kind of standard error: cluster-robust, model-based (delta), bootstrap, cluster "
        "jackknife (cr3) or heteroskedasticity-robust. By default they are clustered."
        " An estimate that rests on few clusters gets the cluster jackknife"
    ),
    "--level": "the confidence level of the intervals (default: 0.95)",
    "--by": (
        "give an effect for each term, holding the others fixed, or only for whole variables "
        "(default: a variable in several terms has one effect, and each other term its own)"
    ),
    "--format": "the format of the output (default: text)",
    "--output": "write to this file, and not to standard output",
    "--json": "print the result as JSON",
    "--plot": "also plot the result in this file, which ends in .pdf, .png or .svg",
    "--auxiliary": "also show the coefficients of the unit means and initial values that cre adds",
    "--constant": "also show the constant of a pooled or cre fit",
    "--initial-equation": (
        "also show the equation of the initial outcome, for cre:initial=modelled or cre:errors=ar1"
    ),
    "--odds-ratios": "also show the odds ratios of a logit",
    "--test": "test jointly that these terms are zero, or test restrictions such as 'x + z = 0'",
    "--combine": "estimate linear combinations of the coefficients, such as 'x + 2*z'",
    "--mundlak": (
        "for re and cre, test whether the unit effect is correlated with the regressors' unit means"
    ),
    "--at": (
        "set variables to these values in every observation; x=0,1,2 gives a result for each value"
    ),
    "--within": "take the averages separately in each subgroup that this column defines",
    "--differences": (
        "report each subgroup minus the first; without --within, each value of --at minus the first"
    ),
    "--probabilities": "also show the average predicted probabilities",
    "--transitions": (
        "also show the entry and exit probabilities, and the steady state and spell that they imply"
    ),
    "fit --plot": (
        "plot the last table along the values of --at or --within, in a .pdf, .png or .svg file; "
        "without those, plot the search for the number of groups"
    ),
    "--term": "the term to plot (default: the first)",
    "--show": (
        "what the table shows: average partial effects, coefficients or odds ratios (default: ape)"
    ),
    "--column": (
        "a column's heading and then its settings, as in: --column Women 'subset=female == 1' "
        "estimator=cre. Repeat this option for each column"
    ),
    "--difference": "test the estimates of the first column against those of the second",
    "--keep": "show only these terms, in this order",
    "--drop": "leave these terms out of the table; they stay in the model",
    "--labels": "what the table calls variables, terms or columns, such as educ=Schooling",
    "--indicators": "rows that say Yes or No in place of terms, such as 'Year effects=C(year)'",
    "--spans": "headings that span several columns, such as 'By sex=Women,Men'",
    "--stars": (
        "mark estimates with stars at these significance levels (without a value: 0.1 0.05 0.01)"
    ),
    "--digits": "the number of decimals (default: 4)",
    "--statistics": (
        "further statistics for the foot of the table: loglik aic bic pseudo_r2 r2 auc clusters "
        "n_obs units"
    ),
    "describe --within": (
        "also give the statistics for each group that this column defines, with the differences "
        "in means"
    ),
    "--treatment": "the 0/1 column that is 1 in each period from a unit's adoption on",
    "did --by": (
        "also give the effects by time since adoption (since), by cohort, by period or by a column"
    ),
    "--placebos": "the number of periods before adoption that get a placebo effect (default: 5)",
    "--gammas": "the values of gamma to try (default: 0.05, 0.10, ..., 1)",
    "path --term": "show only this term (default: all terms)",
    "--seeds": "the number of k-means seeds to try (default: 10)",
    "--scalings": "the scalings of the unit means to try, from blm, standard, none and joint",
    "--periods": "the periods to forecast, or a range such as 1995..2004",
    "--horizon": "forecast whether the outcome is 1 at any time within H periods (default: 1)",
    "--onsets": "forecast only new events: use the observations whose last known outcome was 0",
    "--gap": (
        "leave out N further periods before each forecast, for an outcome that becomes known late"
    ),
    "--rolling": "fit only the last N periods before each forecast (default: all earlier periods)",
    "--cutoff": (
        "the probability from which a forecast counts as an alarm (default: the best in the "
        "training data)"
    ),
    "--versus": (
        "report each method's scores minus those of this benchmark, with confidence intervals"
    ),
    "--winsorise": (
        "winsorise continuous regressors at this share of each tail, such as 0.01 (default: 0)"
    ),
    "--predictions": "write every forecast to this CSV file",
    "--draws": "the number of panels to simulate (default: 100)",
    "new folder": "the folder for the new project",
    "--example": "start from an example: unions, road_deaths or long_hours",
    "--file": "start from this data file, with one row for each unit and period",
    "folder": "the project's folder (default: the current one)",
}
