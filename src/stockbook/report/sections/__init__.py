"""What each section of a notebook writes into the report. A package for each stage."""
