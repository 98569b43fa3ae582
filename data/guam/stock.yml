# Data and settings from Langseth, Syslo, Yau and Carvalho (2019), a US government work.
format: 1
name: Guam bottomfish
description: >
  The bottomfish complex of Guam is managed as one stock of 13 species of snappers, jacks, an emperor
  and a grouper, taken mostly by hook and line from boats.
units: 1000 lb

report:
  introduction: introduction.md
  rationale: rationale.md
  discussion: discussion.md
  earlier:
    2007 benchmark: {last_year: 2006, overfished: false, overfishing: false}
    2012 update: {last_year: 2010, overfished: false, overfishing: false}
    2016 update:
      last_year: 2013
      overfished: false
      overfishing: false
      MSY: 56
      note: Earlier results are as Langseth et al. (2019) report them, and cover a longer list of species.

catch:
  file: catch.csv
  error: lognormal
  note: >
    The creel survey and dealer records behind it are not public, so this is the series that
    Langseth et al. (2019) published. Each year’s value is the larger of the expanded boat and
    shore surveys and the dealers’ purchases.

index:
  file: index.csv
  units: lb per line-hour
  note: >
    The boat-based creel interviews behind it are not public, so this is the standardized CPUE
    that Langseth et al. (2019) published, from a delta-lognormal model.

model:
  production: pella-tomlinson
  priors: # the source calls these centres means, but its software took them as medians
    r: {dist: lognormal, median: 0.46, cv: 0.5}
    K: {dist: lognormal, median: 478.261, cv: 0.5}
    m: {dist: lognormal, median: 2, cv: 0.5}
    psi: {dist: lognormal, median: 0.75, cv: 0.5}
    q: {dist: uniform, lower: 1.0e-10, upper: 10}
    process_variance: {dist: inverse-gamma, shape: 0.2, scale: 0.1}
    observation_variance: {dist: inverse-gamma, shape: 0.2, scale: 0.1}
  soft_bounds: # the source does not state these, but its software applied them
    depletion: [0.02, 1.0]
    process_sd: 0.2
    observation_sd: 1.0

status:
  natural_mortality: 0.3
  control_rule: sliding

projections:
  years: [2020, 2025]
  interim_catch: {mean_of_last: 3}
  catch_grid: {from: 0, to: 200, step: 1}
  last_catch: tabulated # as the source’s catches at each risk imply

retrospective:
  peels: 5
  catch: kept # the source says that it removed them, but its rho reproduces only with them kept

sensitivities: # Table 10 of the source, and one without the soft bounds
  r prior increased 50%: {model.priors.r.median: +50%}
  r prior reduced 50%: {model.priors.r.median: -50%}
  r prior median 0.33, CV 0.3: {model.priors.r: {dist: lognormal, median: 0.33, cv: 0.3}}
  r prior range 0.015–0.8: {model.priors.r: {dist: lognormal, range: [0.015, 0.8]}}
  K prior increased 50%: {model.priors.K.median: +50%}
  K prior reduced 50%: {model.priors.K.median: -50%}
  K prior CV 0.2: {model.priors.K.cv: 0.2}
  K prior range 118–4,550:
    model.priors.K: {dist: lognormal, range: [117.674, 4550.067]}
    sampling.refit_draws: 6000 # so wide a posterior needs more draws to fix its median
  psi prior increased 50%: {model.priors.psi.median: +50%}
  psi prior reduced 50%: {model.priors.psi.median: -50%}
  psi prior CV 0.2: {model.priors.psi.cv: 0.2}
  psi prior range 0.2–0.6: {model.priors.psi: {dist: lognormal, range: [0.2, 0.6]}}
  psi prior range 0.5–0.9: {model.priors.psi: {dist: lognormal, range: [0.5, 0.9]}}
  psi prior beta(1.5, 1.5): {model.priors.psi: {dist: beta, alpha: 1.5, beta: 1.5}}
  m prior median 3:
    model.production: pella-tomlinson
    model.priors.m: {dist: lognormal, median: 3, cv: 0.5}
  m prior median 1:
    model.production: pella-tomlinson
    model.priors.m: {dist: lognormal, median: 1, cv: 0.5}
  m prior CV 1.0:
    model.production: pella-tomlinson
    model.priors.m: {dist: lognormal, median: 2, cv: 1.0}
  m prior median 0.92, CV 0.8:
    model.production: pella-tomlinson
    model.priors.m: {dist: lognormal, median: 0.92, cv: 0.8}
  Schaefer curve: {model.production: schaefer}
  Process variance prior ÷ 10: {model.priors.process_variance.scale: x0.1}
  Process variance prior × 10: {model.priors.process_variance.scale: x10}
  Observation variance prior ÷ 10: {model.priors.observation_variance.scale: x0.1}
  Observation variance prior × 10: {model.priors.observation_variance.scale: x10}
  Uniform priors on both SDs:
    model.priors.process_variance: {dist: uniform, lower: 1.0e-10, upper: 10, applies_to: sd}
    model.priors.observation_variance: {dist: uniform, lower: 1.0e-10, upper: 10, applies_to: sd}
  No catch error: {catch.error: none}
  Independent MSY estimate: {model.msy_observation: {value: 55, cv: 0.2}}
  No soft bounds: {model.soft_bounds: null}
  Restart 1: {sampling.seed: 101}
  Restart 2: {sampling.seed: 102}
  Restart 3: {sampling.seed: 103}
  Restart 4: {sampling.seed: 104}
  Restart 5: {sampling.seed: 105}
  Restart 6: {sampling.seed: 106}
  Restart 7: {sampling.seed: 107}
  Restart 8: {sampling.seed: 108}
  Restart 9: {sampling.seed: 109}
  Restart 10: {sampling.seed: 110}

sampling:
  seed: 1
