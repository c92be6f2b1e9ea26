# conda env create && conda activate crclib
name: crclib
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - charset-normalizer>=3.3
  - click>=8.2
  - ipykernel>=6.29
  - jinja2>=3.1
  - joblib>=1.4
  - latex2mathml>=3.77
  - lazy-loader>=0.4
  - matplotlib>=3.11
  - mistune>=3.1
  - nbconvert>=7.16.5
  - numba>=0.61
  - numpy>=2.0.1
  - pandas>=2.2.2
  - papermill>=2.6
  - pyarrow>=17
  - pyreadstat>=1.2.8
  - python-calamine>=0.3
  - pyyaml>=6.0
  - rdata>=1.0
  - scipy>=1.16
  - seaborn>=0.13
  - statsmodels>=0.14.5
  - tqdm>=4.66
  - xlrd>=2.0.1
  - jupyterlab>=4.2
  - pip
  - pip:
      - --editable .[app]
