# `stockbook build` copies this file, book/ and the executed notebooks into one folder, and runs
# jupyter-book there.
title: Stock assessment report
author: ""
copyright: ""
only_build_toc_files: true
bibtex_bibfiles: [references.bib]

execute:
  execute_notebooks: "off" # papermill has already run them

parse:
  myst_enable_extensions: [attrs_block, colon_fence, dollarmath]

sphinx:
  extra_extensions: [sphinx-mathjax-offline]
  recursive_update: true
  config:
    language: en
    smartquotes: false # they would alter users' text
    nb_render_markdown_format: myst
    nb_mime_priority_overrides: [["*", text/markdown, 0]]
    nb_code_prompt_show: Show code
    nb_code_prompt_hide: Hide code
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    numfig_format: {figure: Figure %s, table: Table %s, section: Section %s}
    math_numfig: true
    html_show_copyright: false
    html_copy_source: false
    html_context: {default_mode: light}
    html_theme_options:
      use_download_button: false
      use_fullscreen_button: false
      article_header_end: []
      footer_content_items: []
