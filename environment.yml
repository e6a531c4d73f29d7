# From this folder: conda env create -f environment.yml && conda activate groupfe
name: groupfe
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - tectonic
  - pip:
      - -r requirements.lock
      - -e .
