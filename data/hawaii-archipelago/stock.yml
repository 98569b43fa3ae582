# Data and settings from Brodziak (2007), a US government work.
format: 1
name: Hawaiian Archipelago bottomfish
description: >
  The bottomfish complex of the Hawaiian Archipelago, in three zones: the main Hawaiian Islands,
  and the Mau and Hoʻomalu zones of the Northwestern Hawaiian Islands. The data end in 2004,
  so this is a study of rival models and not a view of the stock today.
units: 1000 lb
labels: {mhi: Main Hawaiian Islands, mau: Mau Zone, hoomalu: Hoʻomalu Zone}

report:
  introduction: introduction.md
  rationale: rationale.md
  discussion: discussion.md
  earlier:
    2006 assessment:
      last_year: 2004
      overfishing: true
      MSY: 811
      note: >
        The 2006 results are those of Moffitt and others, as Brodziak (2007) and Langseth et al.
        (2018) report them.

catch:
  file: catch.csv
  note: This is the commercial catch that Brodziak (2007) published.

index:
  file: index.csv
  units: 1000 lb per trip
  note: This is the commercial CPUE that Brodziak (2007) published.

model: # the source's preferred model 6, with the constant catchability that reproduces it
  production: schaefer
  zones:
    mhi: {habitat: 0.447}
    mau: {habitat: 0.124}
    hoomalu: {habitat: 0.429}
  priors:
    r: {dist: beta, alpha: 12, beta: 12, range: [0.1, 1]}
    K: {dist: normal, mean: 2000, sd: 316.228}
    M: {dist: gamma, shape: 2, rate: 2}
    psi: {dist: fixed, value: 1}
    q: {dist: inverse-gamma, shape: 0.001, scale: 0.001, lower: 0.0001, upper: 10}
    process_variance: {dist: inverse-gamma, shape: 4, scale: 0.01}
    observation_variance: {dist: inverse-gamma, shape: 2, scale: 0.01}

models: # each under the structure that reproduces its published numbers, whatever its label
  1: &main-islands {model.zones.mau: null, model.zones.hoomalu: null, model.production: power}
  2:
    <<: *main-islands
    catch.error: uniform
    catch.error_range: {1948: [1, 1.2], 1990: [1, 1.02]}
  3:
    <<: *main-islands
    model.catchability: &four-periods
      series: mhi
      periods: {1948: 0.7, 1968: 0.8, 1985: 1, 1992: 1.2}
  4: {<<: *main-islands, model.production: schaefer, model.catchability: *four-periods}
  5: {model.catchability: *four-periods}
  6: {}
  7: {model.catchability: *four-periods, model.production: power}
  8: {model.catchability: *four-periods, model.shared: [K]}
  9:
    model.shared: [K]
    model.catchability: {series: mhi, reference_biomass: 1}
    model.priors.q_exponent: {dist: uniform, lower: 0.1, upper: 10}
  10: {model.catchability: *four-periods, model.shared: []}
  11: {model.catchability: *four-periods, model.production: power, model.shared: [K, shape]}
  12:
    model.catchability: *four-periods
    model.production: power
    model.shared: [K]
    model.zones.mau.priors.M: {dist: fixed, value: 1}
    model.zones.hoomalu.priors.M: {dist: fixed, value: 1}
  13:
    model.shared: [K]
    model.catchability: {series: mhi, periods: {1948: 0.8, 1985: 1, 1992: 1.2}}
  14: {catch.multiplier: 1.3}

status:
  natural_mortality: 0.3

projections:
  years: [2005, 2007]
  strategies:
    Current harvest rate: {harvest_rate: current}
    Harvest rate at MSY: {harvest_rate: msy}
    Current, capped at MSY: {harvest_rate: capped} # the source's, which spares the other zones

sensitivities:
  Diffuse r prior: {model.priors.r: {dist: beta, alpha: 1.039, beta: 1.039}} # mean 0.5, CV 57%
  K prior increased 50%: {model.priors.K.mean: +50%}
  K prior four times as wide: {model.priors.K.sd: x4}
  Main islands start at half of K: {model.zones.mhi.priors.psi: {dist: fixed, value: 0.5}}

sampling:
  seed: 1
  draws: 8000 # the main islands' observation variance mixes slowly
  refit_draws: 3500
