# Every choice of the study. docs/pipeline.md explains how to override them.

draft: false # marks the paper as a draft, and bars it from the journal package

data:
  mirrors: [../shared/data] # looked in after data/raw, before downloading
  download: true
  timeout: 20 # seconds
  retries: 2
  world_bank: https://api.worldbank.org/v2 # for ./run update alone
  allow_synthetic: true # false makes a missing source an error
  accept_smaller: [] # updates that may hold far less than the series that they replace
  redistribute: # what the journal package may hold; see data/CREDITS.md before changing
    psid: false
    laeven_valencia: false
    wdi: false
    crisis_panel: false # the file named by crises.panel

labor:
  gammas: [0.4, 0.6, 1.0]
  fixed: {groups: 5, scaling: none}
  # The library's default optimiser needs far fewer groups than the paper reports.
  kmeans: {algorithm: lloyd, init: random, starts: 30}
  seed: 0
  bootstrap: 599 # draws for the jackknife's standard errors
  path_points: 20 # equally spaced gammas in (0, 1]
  seeds: 10 # k-means seeds behind the verification's tolerances

crises:
  first_year: 1986
  last_year: 2015
  # Keep countries with all regressors from first_year - 1 to this year; null keeps every one.
  complete_through: 2015
  aliases: {} # a name in the crisis workbook: its ISO3 code
  covers: # what a newer crisis list covers, if it does not say; see docs/data.md
    first_year: null
    last_year: null
    countries: null # names or ISO3 codes; or pinned, for those of the pinned workbook
  panel: null # a ready-made panel to use instead; see docs/data.md
  forecast_years: [2007, 2008, 2009, 2010, 2011]
  gammas: [0.005, 0.1, 0.5, 1.0]
  focus_gamma: 0.5 # shown in the figures and tested for robustness
  kmeans: {seed: 0}
  reconstruction: # of the paper's own sample, from its counts
    most_missing: 3 # the loosest rule tried: years in which a country may lack a value
    samples: 100 # drawn from those that agree with the counts
    group_samples: 20 # the first of them, on which other ways to form groups are tried
    resamples: 200 # of each sample's countries
    seed: 0

simulation:
  replications: 1000
  chunk_size: 500 # the most replications a job; has no bearing on results
  seed: 0
  designs: # the values of nu; an empty list leaves a design out
    static: [2, 1]
    dynamic: [-1, 0]
    trending: [-1]
  initial_period: 1 # the t of the initial period in the trend 0.1 (t - T/2); see docs/methods.md
  units: [100, 200]
  periods: [8, 16]
  gammas: [0.1, 0.4, 0.7, 1.0]
  kmeans: {algorithm: hartigan, init: random, starts: 10}

robustness:
  gamma: 0.4 # the GFE that faces the other estimators; one of simulation.gammas
  signal: # how closely the regressors follow the unit effect
    loadings: [1.0, 0.5, 0.25, 0.1, 0.0]
    designs: {static: 1, dynamic: -1} # nu
    links: [logit, probit]
    units: 200
    periods: 8
  kmeans:
    gamma: 0.6
    seeds: 10
    scalings: [blm, standard, none]
    optimisers:
      - {algorithm: lloyd, init: random, starts: 30}
      - {algorithm: hartigan, init: random, starts: 3}
      - {algorithm: hartigan, init: kmeans++, starts: 10}
  forecasts:
    early_year: 1996 # where the longer run of forecasts starts
    scalings: [standard, none]
    winsorise: [0.01, 0.05]
    draws: 999 # resamples of countries
    seed: 0
  onsets: # warnings of new crises, from early_year on
    horizons: [1, 3] # years
    winsorise: [0, 0.025]
    rivals: [ridge, "forest:n_estimators=50", "trees:n_estimators=50"] # beside ML, pooled and the historical mean

state_dependence: # correlated random effects (CRE), GFE's test for remaining heterogeneity, and checks by simulation
  gamma: 0.6 # of the labor study's GFE fit that is checked
  cre_gamma: 1.0 # of the CRE with groups
  share: 0.2 # of simulation.replications, for all simulations with CRE
  nu: -1
  units: [200, 1000]
  designs: # see docs/methods.md
    [no_effect, two_groups, normal, half, quarter, unrelated, short, skewed, two_points, curved,
     heteroskedastic, stayers, serial, drifting, feedback]
  serial: # CRE with AR(1) errors, which is slow; at the most units
    designs: [normal, serial, negative, spurious, drifting]
    share: 0.2 # of the simulations with CRE
    recovery_share: 0.05 # the same, for panels drawn from each maximum in the labor study
  guarantee: # GFE and CRE beside the fixed-T estimator; benchmarks/fixed_t.py has many more designs
    designs: # "static" is the paper's static design; none gets more units than the most above
      - {design: static, units: 200}
      - {design: normal, units: 200}
      - {design: quarter, units: 200}
      - {design: short, units: 1000}
      - {design: stayers, units: 1000}
    share: 0.5 # of the simulations with CRE
  draws: 100 # panels drawn from each fit that is checked; at most simulation.replications
  seed: 0

submission: # what the journal package says in your name; see docs/pipeline.md
  authors: []
  rights: # true ticks that statement in its README
    access: false
    redistribution: false
  commitments: # the same, for a package that leaves data out
    preservation: false # you will keep the data for five years
    assistance: false # you will help those who replicate
  manuscript: true # false leaves the paper and its text out, as the AEA's journals require
  sources: {} # the citation and availability of data that you updated or supplied

studies: {} # your own, each with a section in our paper too; see docs/studies.md

labels: # what tables and figures show; plain text
  fe: ML
  bc: BC
  bc_all: BC-all
  jackknife: J
  firth: Firth
  pooled: Pooled
  gfe: GFE
  gfe_auto: GFE-K
  cre: CRE
  fixed_t: Fixed-T
  fixed_t_two_lags: Fixed-T, two lags
  mean: Historical mean
  ridge: Ridge logit
  forest: Random forest
  trees: Extra trees
  cre_groups: CRE-G
  cre_ar1: CRE-AR
  conditional: Conditional
  cre_probit: CRE, probit
  cre_two_lags: CRE, two lags
  infeasible: Infeasible
  last_year: No change
  lag_lfp: Worked last year
  kids_0_2: Children 0-2
  kids_3_5: Children 3-5
  kids_6_17: Children 6-17
  log_husband_income: Log husband's income
  age: Age / 10
  age_squared: Age² / 100
