# Simulated data. `python -m stockbook.studies.immigration.example data/yellowfin` writes the tables.
# docs/yellowfin.md says how to run the real ones.
format: 1
study: immigration
name: Simulated yellowfin fishery with immigration
simulated: true
description: >
  An invented island fishery for yellowfin tuna, whose local fish are joined by immigrants from a
  larger stock. It has the features of the Hawaiian records for which the model was proposed:
  several gears, strong seasons, fleets that start and stop, and two sources that overlap.
units: t

catch:
  Landings: landings.csv
  Logbooks:
    file: logbooks.csv
    gears: {Longline: [Deep sets, Shallow sets]}
forcing: forcing.csv

model:
  proportion_local: {mean: 0.9, logit_sd: 2.72}
  priors: # rates are per year
    r: {dist: lognormal, median: 0.7, log_sd: 0.4}
    emigration: {dist: lognormal, median: 0.04, log_sd: 0.7}
    immigration: {dist: lognormal, median: 0.008, log_sd: 1}

alternatives:
  Annual steps: {step: year}
  Isolated zeros filled: {zeros: fill}
  K fixed: {capacity: fixed}
  K a random walk: {capacity: walk}
  Fat tails: {fat_tails: 4}
  No seasons: {seasons: false}
