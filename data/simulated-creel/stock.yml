# Simulated data. `python -m stockbook.simulation.creel data/simulated-creel` writes the tables.
format: 1
name: Simulated creel fishery
simulated: true
description: >
  An invented fishery for two snappers and a grouper, whose true history is known. It shows every
  step from raw interviews to catch advice. Over the years its fleet moves to better grounds, so
  nominal catch rates understate the stock’s decline and overstate its recovery.
units: 1000 lb

species:
  assessed: [Ruby snapper, Pink snapper, Blacktip grouper]
  synonyms: {Red snapper: Ruby snapper}
  groups:
    Snappers: [Ruby snapper, Pink snapper, Bluestripe snapper]

catch:
  units: lb
  error: lognormal
  sources:
    Boat survey: {file: interviews.csv, effort: trip_counts.csv, strata: [day_type]}
    Shore survey: {file: shore.csv, missing_years: mean}
    Purchases:
      file: purchases.csv
      role: floor
      exclude:
        resales: {origin: resale}
        imports: {origin: import}

cpue:
  records: interviews.csv
  events: {by: interview}
  effort: [hours, lines]
  units: lb per line-hour
  derive:
    wind_class: {bins: wind, edges: [5, 10, 15]}
  filters:
    - {name: Bottom gear, keep: {gear: bottom}}
    - {name: No charters, drop: {charter: true}}
    - {never_caught: vessel}
    - {complete: [hours]}
  presence: {terms: [year, area, day_type, wind_class], random: vessel}
  positive: {terms: [year, area, day_type, wind_class], random: vessel}
  selection: backward

model:
  resilience: medium
  priors: # broad, and not centred on the truth
    K: {dist: lognormal, median: 300, cv: 1}

status:
  natural_mortality: 0.3
  control_rule: sliding

sensitivities:
  Observed-records index: {cpue.index: observed-records}
  Gamma catches: {cpue.positive.family: gamma}
  No purchases: {catch.sources.Purchases: null}

self_test:
  replicates: 20
