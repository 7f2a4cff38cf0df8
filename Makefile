PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
OUT ?= reports
N ?= 300

.PHONY: reports test quick sweep snapshots lint

reports: $(READY)
	$(BIN)/reportgen interim params/simulated-adam.yaml --out $(OUT)
	$(BIN)/reportgen design params/cgd.yaml --out $(OUT)
	$(BIN)/reportgen interim params/cgd.yaml --look 1 --out $(OUT)
	$(BIN)/reportgen interim params/cgd.yaml --look 2 --out $(OUT)
	$(BIN)/reportgen final params/cgd.yaml --out $(OUT)

test: $(READY)
	$(BIN)/pytest -n 2

quick: $(READY)
	$(BIN)/pytest -n 2 -m quick

sweep: $(READY)
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python -m sweep.run --count $(N) --out $(OUT)/sweep \
		$(if $(SEED),--seed $(SEED)) $(if $(ONLY),--only $(ONLY))

snapshots: $(READY)
	$(BIN)/pytest tests/sections/test_snapshots.py --renew-snapshots

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "reportgen needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
