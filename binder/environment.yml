# Binder reads this file and ignores the one at the top. postBuild installs the package itself.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - numpy>=2.0
  - numba>=0.60
  - llvmlite>=0.43
  - scipy>=1.13
  - threadpoolctl>=3.5
  - plotly>=6.3
  - anywidget>=0.9
  - ipywidgets>=8.0
  - jupyterlab_widgets>=3.0.10
  - jupyterlab>=4.1
  - traitlets>=5.6
  - ipython>=7.34
  - ipykernel>=6.17.1,!=7.0.*
  - networkx>=2.8.8
  - tqdm>=4.58
  - loky>=3.3
  - cloudpickle>=2.1
  - psutil>=5.9.4
  - pip
