# JSON Schema (draft 2020-12) for config.yaml. A default serves a config from before its key.
type: object
additionalProperties: false
x-shared: # anchors for the properties below
  - &flag {type: boolean}
  - &text {type: string, minLength: 1}
  - &seed {type: integer, minimum: 0}
  - &count {type: integer, minimum: 1}
  - &several {type: integer, minimum: 2}
  - &year {type: integer, minimum: 1900, maximum: 2200}
  - &gamma {type: number, exclusiveMinimum: 0, maximum: 1}
  - &gammas {type: array, items: *gamma, minItems: 1, uniqueItems: true}
  - &scaling {enum: [blm, standard, none, joint]}
  - &link {enum: [logit, probit]}
  - &units {type: integer, minimum: 10}
  - &periods {type: integer, minimum: 4}
  - &nus {type: array, items: {type: number}, uniqueItems: true}
  - &names {type: object, additionalProperties: {type: string}}
  - &solving
    algorithm: {enum: [hartigan, lloyd]}
    init: {enum: [auto, kmeans++, random, split]}
    starts: *count
  - &kmeans
    type: object
    additionalProperties: false
    properties: {<<: *solving, scaling: *scaling}
  - &key {type: [string, array], minLength: 1, items: *text, minItems: 1}
  - &estimators {type: array, items: *text, minItems: 1}
  - &se {enum: [cluster, delta, cr3, robust]}
  - &by {enum: [term, variable]}
  - &level {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
  - &model
    formula: *text
    link: *link
    time_effects: *flag
    weights: *text
    frequency: *text
    cluster: *key
    separation: {enum: [error, drop]}
  - &analysis {type: object, additionalProperties: false}
  - &shared {<<: *model, title: *text}
  - &question
    estimator: *text
    at: {type: object}
    within: *text
    differences: *flag
    se: *se
    level: *level
    term: *text
  - &authors {type: array, items: *text}
  - &rights
    type: object
    additionalProperties: false
    properties: {access: *flag, redistribution: *flag}
  - &provenance {citation: *text, address: *text, conditions: *text, steps: *text}
  - &source {type: object, additionalProperties: false, properties: *provenance}
properties:
  draft: *flag
  data:
    type: object
    additionalProperties: false
    properties:
      mirrors: {type: array, items: *text}
      download: *flag
      timeout: {type: number, exclusiveMinimum: 0}
      retries: {type: integer, minimum: 0, maximum: 10}
      allow_synthetic: *flag
      world_bank: {<<: *text, default: "https://api.worldbank.org/v2"}
      accept_smaller: {type: array, items: *text, default: []}
      redistribute:
        type: object
        additionalProperties: false
        properties: {psid: *flag, laeven_valencia: *flag, wdi: *flag, crisis_panel: *flag}
  labor:
    type: object
    additionalProperties: false
    properties:
      gammas: *gammas
      fixed:
        type: object
        additionalProperties: false
        properties: {groups: *count, scaling: *scaling}
      kmeans: *kmeans
      seed: *seed
      bootstrap: *several
      path_points: *several
      seeds: *several
  crises:
    type: object
    additionalProperties: false
    properties:
      first_year: *year
      last_year: *year
      complete_through: {type: [integer, "null"]}
      aliases: *names
      covers:
        type: object
        additionalProperties: false
        default: {}
        properties:
          first_year: {type: [integer, "null"], default: null}
          last_year: {type: [integer, "null"], default: null}
          countries:
            type: [array, string, "null"]
            items: *text
            pattern: ^pinned$
            default: null
      panel: {type: [string, "null"]}
      forecast_years: {type: array, items: *year, minItems: 1, uniqueItems: true}
      gammas: *gammas
      focus_gamma: *gamma
      kmeans:
        type: object
        additionalProperties: false
        properties: {<<: *solving, scaling: *scaling, seed: *seed}
      reconstruction:
        type: object
        additionalProperties: false
        default: {}
        properties:
          most_missing: {type: integer, minimum: 0, maximum: 10, default: 3}
          samples: {<<: *count, default: 100}
          group_samples: {<<: *count, default: 20}
          resamples: {<<: *several, default: 200}
          seed: {<<: *seed, default: 0}
  simulation:
    type: object
    additionalProperties: false
    properties:
      replications: *several
      chunk_size: *count
      initial_period: {enum: [0, 1]}
      seed: *seed
      designs:
        type: object
        additionalProperties: false
        properties: {static: *nus, dynamic: *nus, trending: *nus}
      units: {type: array, items: *units, minItems: 1, uniqueItems: true}
      periods: {type: array, items: *periods, minItems: 1, uniqueItems: true}
      gammas: *gammas
      kmeans: *kmeans
  robustness:
    type: object
    additionalProperties: false
    properties:
      gamma: *gamma
      signal:
        type: object
        additionalProperties: false
        properties:
          loadings: {type: array, items: {type: number, minimum: 0}, minItems: 1, uniqueItems: true}
          designs:
            type: object
            additionalProperties: false
            properties: {static: {type: number}, dynamic: {type: number}}
          links: {type: array, items: *link, minItems: 1, uniqueItems: true}
          units: *units
          periods: *periods
      kmeans:
        type: object
        additionalProperties: false
        properties:
          gamma: *gamma
          seeds: *several
          scalings: {type: array, items: *scaling, minItems: 1, uniqueItems: true}
          optimisers:
            type: array
            minItems: 1
            uniqueItems: true
            items:
              type: object
              additionalProperties: false
              required: [algorithm, init, starts]
              properties: *solving
      forecasts:
        type: object
        additionalProperties: false
        properties:
          early_year: *year
          scalings: {type: array, items: *scaling, uniqueItems: true}
          winsorise:
            type: array
            items: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 0.5}
            uniqueItems: true
          draws: *several
          seed: *seed
      onsets:
        type: object
        additionalProperties: false
        default: {}
        properties:
          horizons: {type: array, items: *count, uniqueItems: true, default: [1, 3]}
          winsorise:
            type: array
            items: {type: number, minimum: 0, exclusiveMaximum: 0.5}
            uniqueItems: true
            default: [0, 0.025]
          rivals:
            type: array
            items: {type: string, pattern: "^(ridge|forest|trees|cre|re|bc|firth)(:|$)"}
            uniqueItems: true
            default: [ridge, "forest:n_estimators=50", "trees:n_estimators=50"]
  state_dependence:
    type: object
    additionalProperties: false
    default: {}
    properties:
      gamma: {<<: *gamma, default: 0.6}
      cre_gamma: {<<: *gamma, default: 1.0}
      share: {type: number, exclusiveMinimum: 0, maximum: 1, default: 0.2}
      nu: {type: number, default: -1}
      units: {type: array, items: *units, minItems: 1, uniqueItems: true, default: [200, 1000]}
      designs:
        type: array
        minItems: 1
        uniqueItems: true
        default:
          [no_effect, two_groups, normal, half, quarter, unrelated, short, skewed, two_points,
           curved, heteroskedastic, serial, drifting, feedback]
        items: &variant
          enum:
            [no_effect, two_groups, normal, half, quarter, unrelated, short, skewed, two_points,
             curved, heteroskedastic, serial, drifting, feedback, negative, spurious]
      serial:
        type: object
        additionalProperties: false
        default: {}
        properties:
          designs:
            type: array
            minItems: 1
            uniqueItems: true
            items: *variant
            default: [normal, serial, negative, spurious, drifting]
          share: {type: number, exclusiveMinimum: 0, maximum: 1, default: 0.2}
          recovery_share: {type: number, exclusiveMinimum: 0, maximum: 1, default: 0.05}
      draws: {<<: *several, default: 100}
      seed: {<<: *seed, default: 0}
  submission:
    type: object
    additionalProperties: false
    default: {}
    properties:
      authors: {<<: *authors, default: []}
      rights: {<<: *rights, default: {}}
      manuscript: {<<: *flag, default: true}
      sources:
        type: object
        additionalProperties: false
        default: {}
        properties: {psid: *source, laeven_valencia: *source, wdi: *source, crisis_panel: *source}
  study: {type: [string, "null"]}
  studies:
    type: object
    propertyNames: {pattern: "^[A-Za-z0-9_]+$"}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [file, formula, unit]
      properties:
        <<: [*model, *provenance]
        file: *text
        unit: *key
        time: *key
        estimators: *estimators
        se: *se
        by: *by
        read:
          type: object
          additionalProperties: false
          properties: {encoding: *text, separator: *text, decimal: *text, sheet: *text, labelled_missing: *flag}
        title: *text
        authors: *authors
        text: *text
        labels: *names
        redistribute: *flag
        rights: *rights
        manuscript: *flag
        analyses:
          type: object
          additionalProperties: false
          patternProperties: # a second of one kind has a name like effects_of_men
            "^effects(_[a-z0-9_]+)?$":
              <<: *analysis
              properties: {<<: [*shared, *question], by: *by, over: *text}
            "^probabilities(_[a-z0-9_]+)?$": &averages
              <<: *analysis
              properties: {<<: [*shared, *question]}
            "^transitions(_[a-z0-9_]+)?$": *averages
            "^persistence(_[a-z0-9_]+)?$":
              <<: *analysis
              properties: {<<: *shared, se: *se, level: *level}
            "^path(_[a-z0-9_]+)?$":
              <<: *analysis
              properties:
                <<: [*shared, *solving]
                gammas: *gammas
                scaling: *scaling
                seed: *seed
                "on": *key
                se: *se
                by: *by
                level: *level
                term: *text
            "^check(_[a-z0-9_]+)?$":
              <<: *analysis
              properties:
                {<<: *shared, estimator: *text, estimators: *estimators, draws: *several, seed: *seed}
            "^forecast(_[a-z0-9_]+)?$":
              <<: *analysis
              required: [periods]
              properties:
                <<: *shared
                periods: {type: array, minItems: 1}
                estimators: *estimators
                horizon: *count
                onsets: *flag
                gap: *seed
                rolling: *count
                cutoff: {type: number, minimum: 0, maximum: 1}
                winsorise: {type: number, minimum: 0, exclusiveMaximum: 0.5}
                versus: *text
                draws: *several
                seed: *seed
                level: *level
  labels:
    <<: *names
    properties:
      cre: {type: string, default: CRE}
      mean: {type: string, default: Rate so far}
      ridge: {type: string, default: Ridge logit}
      forest: {type: string, default: Random forest}
      trees: {type: string, default: Extra trees}
      gfe_auto: {type: string, default: GFE-K}
      cre_groups: {type: string, default: CRE-G}
      cre_ar1: {type: string, default: CRE-AR}
      conditional: {type: string, default: Conditional}
      cre_probit: {type: string, default: "CRE, probit"}
      cre_two_lags: {type: string, default: "CRE, two lags"}
