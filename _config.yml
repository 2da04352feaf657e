title: Hölder Global Optimisation
author: The holderlib authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", _build, "**.ipynb_checkpoints"]

execute:
  execute_notebooks: "off"  # `make book` has just run them with papermill

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [book/references.bib]

sphinx:
  recursive_update: true  # or html_theme_options would replace the launch buttons
  extra_extensions:
    - sphinx_proof
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx-mathjax-offline
  config:
    autodoc_typehints: none
    bibtex_reference_style: author_year
    myst_heading_anchors: 3
    napoleon_use_ivar: true
    napoleon_use_param: false
    napoleon_use_rtype: false
    nb_render_markdown_format: myst
    html_theme_options:
      navbar_persistent: []  # the default shows two search boxes and a dead mobile menu
