PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
WORKERS ?= --numprocesses auto --maxprocesses 4
BENCH := $(BIN)/python -m pytest bench --benchmark-quiet --capture=no

.PHONY: demo test test-quick docs pictures test-bounds test-oldest lint bench bench-quick bench-record

$(VENV)/ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

$(VENV)/plain: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

demo: $(VENV)/plain
	mkdir -p build
	$(BIN)/drofast plan examples/till_log.csv --value qty --by item --every day \
	    --service-level 95% --format table --report build/plan.html
	$(BIN)/drofast newsvendor examples/sales.csv --value demand --by store,product \
	    --censored sold_out --overage 2 --underage 10 --format table
	$(BIN)/drofast paper --only table1 --output build/paper
	$(BIN)/python examples/batch.py

test: $(VENV)/ready
	$(BIN)/python -m pytest $(WORKERS) $(TEST_OPTIONS)

test-quick: $(VENV)/ready
	$(BIN)/python -m pytest $(WORKERS) -m quick

docs: $(VENV)/ready
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet --conf-dir docs \
	    --doctree-dir build/doctrees . build/docs
	@echo "The manual is at build/docs/index.html"

pictures: $(VENV)/ready
	$(BIN)/python tools/draw_figures.py

test-bounds: $(VENV)/ready
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest -k test_hostile_numbers

test-oldest:
	$(PYTHON) -m venv build/oldest
	$(PYTHON) tools/oldest_requirements.py > build/oldest/constraints.txt
	build/oldest/bin/python -m pip install --quiet -c build/oldest/constraints.txt --editable ".[dev]"
	build/oldest/bin/python -m pytest $(WORKERS)

lint: $(VENV)/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

$(VENV)/peers: $(VENV)/ready
	$(BIN)/python -m pip install --quiet --editable ".[dev,peers]"
	# Its pins, for its own docs, would hold back the other peers.
	$(BIN)/python -m pip install --quiet --no-deps "stockpyl>=1.0.2"
	touch $@

bench: $(VENV)/peers
	$(BENCH)

bench-quick: $(VENV)/ready
	$(BENCH) -m headline

bench-record: $(VENV)/peers
	$(BENCH) --record
