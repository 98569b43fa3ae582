cited_as: Langseth et al. (2018)
reference: >
  Langseth, Syslo, Yau, Kapur and Brodziak (2018), Stock assessment for the main Hawaiian Islands
  Deep 7 bottomfish complex in 2018, with catch projections through 2022, NOAA Technical Memorandum
  NMFS-PIFSC-69.
statistic: mean
catch_units: 1000 lb
medians: [H_over_H_MSY] # its mean is unstable
mohns_rho_sum: {biomass: 0.336, H: -0.203}
notes:
  retrospective: >
    That report sums over five fits without the survey, 2011 to 2015, and appears to measure them
    against its base case, which has the survey. It uses posterior means, where we use medians. It
    prints the value for the harvest rate without a sign, and describes it as negative.
  sensitivities: >
    Three of the four alternative histories of unreported catch in the 2018 assessment (its
    scenarios I to III) are absent here, because it does not tabulate their ratios. Only the fourth,
    with no unreported catch, is run. So these scenarios understate the uncertainty about catch.
  projections: >
    That report left process error out of its projections because its software could not include it.

# The published results are shown only while the stock's data and settings match these.
data_fingerprint: "c9149a6f338797c1"
settings:
  name: Main Hawaiian Islands Deep 7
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
    process_error: false
  retrospective: {peels: 4, catch: removed, survey: removed}
