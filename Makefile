# Every target makes the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: test test-slow demo docs lint bench clean

test: $(VENV)/.has-test
	@$(BIN)/python -m compileall -q lshdb
	$(BIN)/python -m pytest -m "not slow" --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

test-slow: $(VENV)/.has-test $(VENV)/.has-spark
	$(BIN)/python -m pytest -m slow $(ARGS)

demo: $(VENV)/.installed
	@$(BIN)/python examples/demo.py $(if $(EDGES),"$(EDGES)")

docs: $(VENV)/.installed
	$(BIN)/python docs/make_commands.py

lint: $(VENV)/.has-test $(VENV)/.has-spark $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.has-test $(VENV)/.has-spark $(VENV)/.has-bench
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf $(VENV) build dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@
