format: jb-book
root: book/introduction
parts:
  - caption: Secants and cosine curves (Sahnoune et al.)
    chapters:
      - file: book/sahnoune2025
      - file: notebooks/sahnoune2025/section2_rules
      - file: notebooks/sahnoune2025/section2_search
      - file: notebooks/sahnoune2025/section3_curve
      - file: notebooks/sahnoune2025/section3_algorithm
      - file: notebooks/sahnoune2025/section4_problems
      - file: notebooks/sahnoune2025/section4_univariate
      - file: notebooks/sahnoune2025/section4_multivariate
      - file: notebooks/sahnoune2025/section4_ranking
  - caption: Reference
    chapters:
      - file: book/references
