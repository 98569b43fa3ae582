# Data and settings from Langseth, Syslo, Yau, Kapur and Brodziak (2018), a US government work.
format: 1
name: Main Hawaiian Islands Deep 7
description: >
  Six deep-water snappers and a grouper, fished by handline around the main Hawaiian Islands and
  managed as one complex.
units: million lb
labels: {early: CPUE per day, recent: CPUE per hour}

report:
  introduction: introduction.md
  rationale: rationale.md
  discussion: discussion.md
  earlier:
    2014 update:
      last_year: 2013
      limit: 0.352
      note: >
        The 2014 limit carried a 50% risk of overfishing, and is as Langseth et al. (2018) report it.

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
  survey: {year: 2017, biomass: 4604640, se: 891127.6, units: kg, radius: 20.2}
  priors:
    r: {dist: lognormal, mean: 0.1, cv: 0.25, lower: 0.01, upper: 1}
    K: {dist: lognormal, mean: 29, cv: 0.5, lower: 0.001, upper: 200}
    M: {dist: gamma, shape: 0.5, rate: 0.5}
    psi: {dist: lognormal, mean: 0.53, cv: 0.2}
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

sensitivities: # section 3.4 of the source, less three that need ratios which it does not tabulate
  K prior reduced 50%: {model.priors.K.mean: -50%}
  K prior reduced 25%: {model.priors.K.mean: -25%}
  K prior increased 25%: {model.priors.K.mean: +25%}
  K prior increased 50%: {model.priors.K.mean: +50%}
  psi prior reduced 50%: {model.priors.psi.mean: -50%}
  psi prior reduced 25%: {model.priors.psi.mean: -25%}
  psi prior increased 25%: {model.priors.psi.mean: +25%}
  psi prior increased 50%: {model.priors.psi.mean: +50%}
  r prior reduced 50%: {model.priors.r.mean: -50%}
  r prior increased 50%: {model.priors.r.mean: +50%}
  r prior increased 150%: {model.priors.r.mean: +150%}
  M prior mean 0.5: {model.priors.M.rate: 1}
  M prior mean 0.75: {model.priors.M.rate: 0.666667}
  M prior mean 1.25: {model.priors.M.rate: 0.4}
  M prior mean 1.5: {model.priors.M.rate: 0.333333}
  Observation variance prior ÷ 100: {model.priors.observation_variance.scale: x0.01}
  Observation variance prior ÷ 10: {model.priors.observation_variance.scale: x0.1}
  Observation variance prior × 10: {model.priors.observation_variance.scale: x10}
  Observation variance prior × 100: {model.priors.observation_variance.scale: x100}
  Process variance prior ÷ 100: {model.priors.process_variance.scale: x0.01}
  Process variance prior ÷ 10: {model.priors.process_variance.scale: x0.1}
  Process variance prior × 10: {model.priors.process_variance.scale: x10}
  Process variance prior × 100: {model.priors.process_variance.scale: x100}
  No unreported catch: {catch.unreported.multiplier: 0}
  No error in unreported catch: {catch.error: none}
  Unreported error 0.8–1.2: {catch.error_range: [0.8, 1.2]}
  Unreported error 0.4–1.6: {catch.error_range: [0.4, 1.6]}
  Unreported error 0.45–1.25: {catch.error_range: [0.45, 1.25]}
  Unreported error 0.75–1.55: {catch.error_range: [0.75, 1.55]}
  Random-walk catchability:
    model.priors.q: {dist: log-uniform, lower: 1.0e-5, upper: 1.0e+5}
    model.priors.q_walk_variance: {dist: fixed, value: 0.223144} # a CV of 0.5
  Uniform priors on both SDs:
    model.priors.process_variance: {dist: uniform, lower: 0, upper: 100, applies_to: sd}
    model.priors.observation_variance: {dist: uniform, lower: 0, upper: 100, applies_to: sd}
  No survey: {model.survey: null}
  Survey radius known: {model.priors.survey_radius.cv: 0.01}

sampling:
  seed: 1
  refit_draws: 2500 # the shape mixes slowly
