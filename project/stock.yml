# yaml-language-server: $schema=stock.schema.json
#
# Put your own tables in place of catch.csv and index.csv, set the name and units, and run
# `stockbook check .` and then `stockbook build`. What you leave out takes a default, which the
# report prints. To run your edits of the notebooks, add `--notebooks notebooks`.
format: 1
name: My stock
simulated: true # the example tables are invented; delete this line once they are yours
units: t # of catch, and so of biomass, K and catch limits

report:
  # title: Assessment of my stock
  # authors: [First author, Second author]
  introduction: introduction.md
  # discussion: discussion.md # a Markdown file of your own, to close the chapter

catch:
  file: catch.csv # year and catch, or year and a column for each fleet
  # units: kg # if the table's differ from those above
  # error: lognormal # takes the catch as an estimate, with the table's cv column

index:
  file: index.csv # year, value, and optionally series and log_se or cv; or a column for each index
  # se_file: se.csv # log SEs, laid out like a file with a column for each index

model:
  production: schaefer # or fox, pella-tomlinson, power
  # resilience: medium # gives the prior for r: very-low, low, medium or high
  priors:
    # r: {dist: lognormal, median: 0.4, cv: 0.5}
    # K: {dist: lognormal, median: 5000, cv: 1}
    # psi: {dist: lognormal, median: 0.9, cv: 0.25} # B/K in the first year

status:
  # natural_mortality: 0.3 # overfished below max(1 - M, 0.5) of B_MSY
  control_rule: constant # or sliding

# projections:
#   years: [2026, 2030] # by default, the five after the last catch

sensitivities: # each is a name, and the dotted keys that it changes
  Fox curve: {model.production: fox}
  Half depleted at the start: {model.priors.psi: {dist: lognormal, median: 0.5, cv: 0.25}}
