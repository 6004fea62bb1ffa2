# For conda, from this folder: conda env create -f environment.yml
# A test keeps this list in step with pyproject.toml.
name: psolab
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15
  - anywidget>=0.9
  - click>=8.2
  - cloudpickle>=3.0
  - filelock>=3.16
  - ipykernel>=6.29
  - ipython>=8.30
  - ipywidgets>=8.1
  - jupyter_client>=8.6
  - jupyterlab>=4.3
  - llvmlite>=0.45.1
  - loky>=3.5
  - matplotlib>=3.10
  - mpmath>=1.3
  - nbformat>=5.10
  - numba>=0.62.1,<0.69
  - numpy>=2.1
  - pandas>=2.2.3
  - papermill>=2.7
  - pillow>=11.0
  - platformdirs>=4.3
  - psutil>=6.1
  - pydantic>=2.10
  - pyyaml>=6.0.2
  - scipy>=1.15
  - seaborn>=0.13.2
  - tqdm>=4.67
  - traitlets>=5.14
  - pip
  - pip:
      - --editable .
