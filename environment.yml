# For conda users: conda env create, from the top of the checkout.
name: reportgen
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - matplotlib>=3.11
  - numpy>=2.0
  - pandas>=2.2
  - scipy>=1.14
  - pip:
      - charset-normalizer>=3.5
      - filelock>=4.7
      - ipykernel>=7.4,<8
      - jinja2>=3.1
      - jupyter-client>=8.10,<8.11
      - nbclient>=0.11
      - nbconvert>=7.16
      - nbformat>=5.10
      - openpyxl>=3.1.5,<3.2
      - papermill>=2.7
      - pebble>=5.1
      - pikepdf>=9
      - psutil>=5.7
      - pydantic>=2.10
      - pypandoc-binary>=1.17
      - pyreadstat>=1.3.8
      - rich>=13
      - ruamel.yaml>=0.18
      - typer>=0.18
      - typst>=0.15.2
      - xlrd>=2.0.1
      - --editable .
