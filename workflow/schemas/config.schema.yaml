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
  - &authors {type: array, items: *text}
  - &rights
    type: object
    additionalProperties: false
    properties: {access: *flag, redistribution: *flag}
  - &provenance {citation: *text, address: *text, conditions: *text, steps: *text, public: *flag}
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
             curved, heteroskedastic, serial, drifting, feedback, negative, spurious, stayers]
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
      guarantee:
        type: object
        additionalProperties: false
        default: {}
        properties:
          designs:
            type: array
            minItems: 1
            uniqueItems: true
            items:
              type: object
              additionalProperties: false
              required: [design, units]
              properties:
                design:
                  enum:
                    [static, no_effect, two_groups, normal, half, quarter, unrelated, short, skewed,
                     two_points, curved, heteroskedastic, stayers]
                units: *units
            default:
              - {design: static, units: 200}
              - {design: normal, units: 200}
              - {design: quarter, units: 200}
              - {design: short, units: 1000}
              - {design: stayers, units: 1000}
          share: {type: number, exclusiveMinimum: 0, maximum: 1, default: 0.5}
      draws: {<<: *several, default: 100}
      seed: {<<: *seed, default: 0}
  submission:
    type: object
    additionalProperties: false
    default: {}
    properties:
      authors: {<<: *authors, default: []}
      rights: {<<: *rights, default: {}}
      commitments:
        type: object
        additionalProperties: false
        default: {}
        properties: {preservation: *flag, assistance: *flag}
      manuscript: {<<: *flag, default: true}
      sources:
        type: object
        additionalProperties: false
        default: {}
        properties: {psid: *source, laeven_valencia: *source, wdi: *source, crisis_panel: *source}
  study: {type: [string, "null"]}
  studies:
    type: object
    propertyNames: {pattern: "^[A-Za-z0-9_][A-Za-z0-9_-]*$"}
    # Each study has the engine's schema, src/groupfe/project/resources/study.schema.yaml.
  labels:
    <<: *names
    properties:
      cre: {type: string, default: CRE}
      mean: {type: string, default: Historical mean}
      ridge: {type: string, default: Ridge logit}
      forest: {type: string, default: Random forest}
      trees: {type: string, default: Extra trees}
      gfe_auto: {type: string, default: GFE-K}
      fixed_t: {type: string, default: Fixed-T}
      fixed_t_two_lags: {type: string, default: "Fixed-T, two lags"}
      cre_groups: {type: string, default: CRE-G}
      cre_ar1: {type: string, default: CRE-AR}
      conditional: {type: string, default: Conditional}
      cre_probit: {type: string, default: "CRE, probit"}
      cre_two_lags: {type: string, default: "CRE, two lags"}
