# Data and settings from Langseth, Syslo, Yau, Kapur and Brodziak (2018), a US government work.
format: 1
name: Main Hawaiian Islands opakapaka
description: >
  Opakapaka, the pink snapper, makes up most of the Deep 7 catch. It is assessed alone here as a
  check on the complex, by the same model.
units: million lb
labels: {early: CPUE per day, recent: CPUE per hour}
part_of: deep7

report:
  introduction: introduction.md
  rationale: rationale.md
  discussion: discussion.md

catch:
  sources:
    Commercial reports:
      file: reported_catch.csv
      units: 1000 lb
      note: >
        The fishers’ own reports are not public, so these are the yearly totals that the 2018
        assessment published. Years run from July to June, and are named for their end.
  unreported: {file: unreported_ratio.csv}
  error: uniform
  error_range: [0.6, 1.4]

index:
  file: index.csv
  units: lb per day, then per hour
  note: >
    The fishers’ reports behind it are not public, so this is the standardized CPUE that the 2018
    assessment published. Effort was recorded in days until 2003, and in hours from then on.

model:
  production: power
  first_year_error: false
  depletion_floor: 0.0001
  last_year: 2015
  survey: {year: 2017, biomass: 3118160.5, se: 803815.3, units: kg, radius: 20.2}
  priors:
    r: {dist: lognormal, mean: 0.1, cv: 0.25, lower: 0.01, upper: 1}
    K: {dist: lognormal, mean: 19.6, cv: 0.5, lower: 0.001, upper: 200}
    M: {dist: gamma, shape: 0.5, rate: 0.5}
    psi: {dist: lognormal, mean: 0.61, cv: 0.2}
    q: {dist: uniform, lower: 1.0e-5, upper: 1.0e+5}
    process_variance: {dist: inverse-gamma, shape: 0.2, scale: 0.1}
    observation_variance: {dist: inverse-gamma, shape: 0.2, scale: 1}
    survey_radius: {dist: lognormal, mean: 20.2, cv: 0.5, lower: 7.5, upper: 41.6}

status:
  natural_mortality: 0.156

projections:
  years: [2018, 2022]
  interim_catch: {mean_of_last: 3}
  catch_grid: {from: 0, to: 1, step: 0.002}
  process_error: false # as in the source; the report also shows the limits with it

retrospective: {peels: 4, catch: removed, survey: removed}

profiles:
  model.priors.psi.mean: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]

sensitivities: # the source ran none for this species
  K prior reduced 50%: {model.priors.K.mean: -50%}
  K prior increased 50%: {model.priors.K.mean: +50%}
  r prior reduced 50%: {model.priors.r.mean: -50%}
  r prior increased 50%: {model.priors.r.mean: +50%}
  No survey: {model.survey: null}

sampling:
  seed: 1
  refit_draws: 2500 # the shape mixes slowly
