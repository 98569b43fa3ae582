cited_as: Brodziak (2007)
reference: Brodziak (2007), PIFSC Administrative Report H-07-01.
statistic: mean
as_labelled: # the changes that make each model what that report's text says it is
  4: {model.catchability: null}
  5: {model.catchability: null}
  6: &four-periods
    model.catchability: {series: mhi, periods: {1948: 0.7, 1968: 0.8, 1985: 1, 1992: 1.2}}
  14: *four-periods
notes:
  models: >
    That report could not make model 10 converge. It does not give the priors of that model's other
    two carrying capacities; we gave them the main islands' prior, which then largely decides them.
  labels: >
    That report concluded that rising catchability fits best, because model 6 did. But its own
    program listing holds catchability constant in that model, so its numbers support the opposite.

# The published results are shown only while the stock's data and settings match these.
data_fingerprint: "731cac7642ebe11b"
settings:
  name: Hawaiian Archipelago bottomfish
  units: 1000 lb
  catch:
    file: catch.csv
  index:
    file: index.csv
    units: 1000 lb per trip
  model:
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
  models:
    1: &main-islands {model.zones.mau: null, model.zones.hoomalu: null, model.production: power}
    2:
      <<: *main-islands
      catch.error: uniform
      catch.error_range: {1948: [1, 1.2], 1990: [1, 1.02]}
    3:
      <<: *main-islands
      model.catchability: &periods
        series: mhi
        periods: {1948: 0.7, 1968: 0.8, 1985: 1, 1992: 1.2}
    4: {<<: *main-islands, model.production: schaefer, model.catchability: *periods}
    5: {model.catchability: *periods}
    6: {}
    7: {model.catchability: *periods, model.production: power}
    8: {model.catchability: *periods, model.shared: [K]}
    9:
      model.shared: [K]
      model.catchability: {series: mhi, reference_biomass: 1}
      model.priors.q_exponent: {dist: uniform, lower: 0.1, upper: 10}
    10: {model.catchability: *periods, model.shared: []}
    11: {model.catchability: *periods, model.production: power, model.shared: [K, shape]}
    12:
      model.catchability: *periods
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
