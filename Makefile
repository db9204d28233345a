PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint bench

$(VENV)/ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: $(VENV)/ready
	$(BIN)/drofast newsvendor examples/sales.csv --value demand --by store,product \
	    --censored sold_out --overage 2 --underage 10 --format table
	$(BIN)/drofast paper --only table1 --output build/paper
	$(BIN)/python examples/batch.py

test: $(VENV)/ready
	$(BIN)/python -m pytest

lint: $(VENV)/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/ready
	$(BIN)/python -m pytest bench --benchmark-columns=min,median,rounds
