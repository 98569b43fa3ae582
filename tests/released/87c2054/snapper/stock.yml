# Invented data, and chains as short as will serve.
name: Invented snapper
simulated: true
units: t
catch: {file: catch.csv, error: lognormal}
index: index.csv
model:
  priors:
    r: {dist: lognormal, median: 0.4, cv: 0.3}
    K: {dist: lognormal, median: 1000, cv: 0.3}
projections: {years: [2018, 2019]}
retrospective: {peels: 1}
sensitivities:
  Slower growth: {model.priors.r.median: -25%}
sampling: {chains: 2, draws: 400, refit_draws: 400}
