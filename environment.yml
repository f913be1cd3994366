name: basketlab
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - dask>=2024.8,<2026.12
  - distributed>=2024.8,<2026.12
  - filelock>=3.13
  - jinja2>=3.1
  - matplotlib>=3.9
  - netcdf4>=1.7
  - numba>=0.61,<0.69
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - plotly>=6
  - psutil>=5.9
  - pydantic>=2.7
  - rich>=13.7
  - scipy>=1.13
  - threadpoolctl>=3.2
  - xarray>=2024.7
  - pip
  - pip:
      - --editable .
