# Every target first makes the environment in .venv, and installs into it what it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: lab test lowest conda binder workflow lint bench figures notebooks animation

# Open the explorer; the solvers compile meanwhile. Options for JupyterLab: ARGS="--port=8890".
lab: $(VENV)/.has-base
	$(BIN)/drt-lab notebooks $(ARGS)

# Unit tests, every notebook and the browser test. Options for pytest: ARGS="-k explorer".
test: $(VENV)/.has-dev
	$(BIN)/python -m drt_core.warm
	$(BIN)/pytest -n auto --maxprocesses 4 $(ARGS)

# The unit tests and the browser test, with each dependency at the lowest version that we allow.
# Those versions need Python 3.11. They get an environment and a cache of their own.
LOWEST := $(VENV)/lowest
TESTS ?= tests
lowest:
	mkdir -p $(LOWEST)
	$(PYTHON) .ci/lowest.py >$(LOWEST)/constraints.txt
	REQUIRE_CHROMIUM=1 NUMBA_CACHE_DIR="$(abspath $(LOWEST))/cache" $(MAKE) test VENV=$(LOWEST) \
		PIP_ARGS="--constraint $(LOWEST)/constraints.txt" ARGS='$(TESTS) $(ARGS)'

# The next three need micromamba. This one builds environment.yml, and tries the explorer in it.
conda: $(VENV)/.has-binder
	$(BIN)/python -m tools.conda

# Check the GitHub workflow.
workflow: | $(BIN)/python
	micromamba create --yes --quiet --prefix "$(abspath $(VENV))/actionlint" -c conda-forge actionlint
	$(VENV)/actionlint/bin/actionlint .github/workflows/*.yml

# Build and launch as Binder does, and drag a slider. ARGS=--all then runs every notebook there.
binder: $(VENV)/.has-binder
	$(BIN)/python -m tools.binder $(ARGS)

lint: $(VENV)/.has-dev node_modules/.installed
	npm run --silent lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks $(ARGS)

# The paper's four figures at its size, written to figures/.
figures: $(VENV)/.has-base
	$(BIN)/python -m tools.figures $(ARGS)

# Run notebooks (all, or NOTEBOOKS="notebooks/01_theory.ipynb") and store their text and pictures.
notebooks: $(VENV)/.has-dev
	$(BIN)/python -m tools.notebooks $(NOTEBOOKS)

# The README's animation, recorded from the real explorer in Chromium.
animation: $(VENV)/.has-dev
	$(BIN)/python -m tools.animation

# The linter and formatter of the browser's code. Only `make lint` needs them.
node_modules/.installed: package.json package-lock.json
	npm ci --silent --no-audit --no-fund
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Python 3.11 or newer is needed. Name one, as in: make PYTHON=python3.12"; exit 1; }
	@$(PYTHON) -c 'import os, sys; u = os.uname(); \
		sys.exit((u.sysname, u.machine) == ("Darwin", "x86_64") and sys.version_info >= (3, 14))' || \
		{ echo "On an Intel Mac numba needs Python 3.13 or older, as in: make PYTHON=python3.13"; exit 1; }
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	@echo "Installing into $(VENV). The first time takes a minute or two."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check $(PIP_ARGS) \
		--editable ".$(if $(filter base,$*),,[$*])"
	@touch $@
