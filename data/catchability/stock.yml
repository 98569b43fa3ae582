# Simulated data. `python -m stockbook.studies.catchability.example data/catchability` writes the
# tables.
format: 1
study: catchability
name: Catchability in a simulated region
simulated: true
description: >
  Seven invented stocks share a fleet whose catch rates hold up as abundance falls, and improve
  from year to year. The study asks whether the two effects can be told apart, whether one stock
  can borrow them from the others, and what doing so does to its assessment.

stocks:
  Stock A: {folder: stock-a}
  Stock B: {folder: stock-b}
  Stock C: {folder: stock-c}
  Stock D: {folder: stock-d}
  Stock E: {folder: stock-e}
  Stock F: {folder: stock-f}
  Stock G: {folder: stock-g}

tables:
  reference: true_numbers.csv

truth: truth/parameters.csv
