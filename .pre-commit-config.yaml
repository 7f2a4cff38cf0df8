# The linters run from .venv, at the versions pinned in requirements.txt.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and import-linter
        entry: make lint
        language: system
        files: \.(py|ipynb|toml)$
        pass_filenames: false
