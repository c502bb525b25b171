# Every target first makes the environment in .venv, and installs into it what it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: notebooks

# Run notebooks (all, or NOTEBOOKS="a.ipynb b.ipynb") and store their text output.
notebooks:
	$(BIN)/python -m tools.notebooks $(NOTEBOOKS)
