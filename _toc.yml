# Pages under stocks/ are written by `stockbook build`; the others are in book/. A build with no
# stock named takes the stocks listed here. Any other stock's chapter is shaped like the first.
format: jb-book
root: index
parts:
  - caption: Overview
    chapters:
      - file: lists
      - file: summary
  - caption: Assessment
    numbered: 3
    chapters:
      - file: introduction
      - file: methods
      - file: stocks/guam/index
        sections:
          - file: stocks/guam/catch
          - file: stocks/guam/cpue
          - file: stocks/guam/fit
          - file: stocks/guam/diagnostics
          - file: stocks/guam/projections
      - file: stocks/cnmi/index
        sections:
          - file: stocks/cnmi/catch
          - file: stocks/cnmi/cpue
          - file: stocks/cnmi/fit
          - file: stocks/cnmi/diagnostics
          - file: stocks/cnmi/projections
      - file: stocks/american-samoa/index
        sections:
          - file: stocks/american-samoa/catch
          - file: stocks/american-samoa/cpue
          - file: stocks/american-samoa/fit
          - file: stocks/american-samoa/diagnostics
          - file: stocks/american-samoa/projections
  - caption: Sources
    chapters:
      - file: references
      - file: model
