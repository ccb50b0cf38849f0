PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: run test test-quick test-long lint bench paper lock

run: $(VENV)/.run
	$(BIN)/rocflow serve $(ARGS)

test: lint
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "not long" $(ARGS)

# One test file or two for each floor, and the stored format that records whole answers.
QUICK := 'tests/models_store/test_released_formats.py::test_a_store_of_each_released_format_opens_whole[format-3-numbers]' \
	tests/solver/flow tests/solver/post tests/solver/fitted \
	tests/solver/mac2d/test_exact_solutions.py tests/solver/mac2d/terms tests/solver/roc/test_terms.py \
	tests/solver/test_wrong_answers.py tests/app/test_formats.py tests/app/python/test_calling.py

test-quick: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "not long" $(QUICK) $(ARGS)

test-long: $(VENV)/.dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m long $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/.dev $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ARGS)

paper: $(VENV)/.run
	$(BIN)/python -m benchmarks.paper $(ARGS)

# Pins the newest versions that pyproject.toml allows, for every platform and Python version.
lock: $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile --quiet --upgrade --universal --python-version 3.11 --all-extras --no-annotate --no-header \
		--output-file constraints.txt pyproject.toml

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@
