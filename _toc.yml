# Pages under stocks/ are written by `stockbook build`; the others are in book/. With no stock
# named, a build takes the first part's stocks, and with --all every one. A stock that is not
# listed joins the first part. Each has a section for each notebook, and an appendix.
format: jb-book
root: index
parts:
  - caption: Assessments
    numbered: 3
    chapters:
      - file: introduction
      - file: methods
      - file: stocks/guam/index
      - file: stocks/cnmi/index
      - file: stocks/american-samoa/index
  - caption: Hawaiian assessments
    numbered: 3
    chapters:
      - file: stocks/deep7/index
      - file: stocks/opakapaka/index
      - file: stocks/hawaii-archipelago/index
  - caption: Simulated examples
    numbered: 3
    chapters:
      - file: stocks/simulated-creel/index
      - file: stocks/catchability/index
      - file: stocks/yellowfin/index
  - caption: Appendices
    numbered: 3
    chapters:
      - file: stocks/guam/appendix
      - file: software
  - caption: Sources
    chapters:
      - file: glossary
      - file: references
      - file: lists
      - file: model
