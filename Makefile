PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# LSL listens on every interface, so the tests get a network of their own where the system allows one.
PRIVATE_NETWORK := $(shell unshare -n ip link set lo up 2>/dev/null && \
	echo "unshare -n sh -c 'ip link set lo up multicast on && exec \"\$$@\"' --")
# The tests start hundreds of processes, and none should compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint format clean

demo: .venv-demo/installed
	.venv-demo/bin/bcid demo

# More workers than cores, because most tests wait on a daemon that runs in real time.
test: lint
	$(PRIVATE_NETWORK) $(BIN)/pytest -n 5 --dist worksteal $(PYTEST_FLAGS)

lint: $(VENV)/installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/installed
	$(BIN)/ruff format
	$(BIN)/ruff check --fix

clean:
	rm -rf .venv .venv-demo dist .mypy_cache .ruff_cache .pytest_cache .import_linter_cache

.venv-demo/installed: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/pip install --quiet --editable .
	touch $@

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
