cited_as: Langseth et al. (2018)
reference: >
  Langseth, Syslo, Yau, Kapur and Brodziak (2018), Stock assessment for the main Hawaiian Islands
  Deep 7 bottomfish complex in 2018, with catch projections through 2022, NOAA Technical Memorandum
  NMFS-PIFSC-69.
statistic: mean
medians: [H_over_H_MSY] # its mean is unstable

# The published results are shown only while the stock's data and settings match these.
data_fingerprint: "c6fe475c885d0b60"
settings:
  name: Main Hawaiian Islands opakapaka
  units: million lb
  catch:
    sources:
      Commercial reports:
        file: reported_catch.csv
        units: 1000 lb
    unreported: {file: unreported_ratio.csv}
    error: uniform
    error_range: [0.6, 1.4]
  index:
    file: index.csv
    units: lb per day, then per hour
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
    process_error: false
  retrospective: {peels: 4, catch: removed, survey: removed}
