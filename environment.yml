# For Binder and conda. The lock includes JupyterLab; ./postBuild then installs holderlib.
name: holder-book
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
