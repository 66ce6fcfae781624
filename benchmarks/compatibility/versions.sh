#!/usr/bin/env bash
# Runs `make test` on the last commit: versions.sh PYTHON [lowest-direct]. Needs uv.
# It takes the newest dependencies for that Python, or the oldest that pyproject.toml allows.
source "$(dirname "$0")/common.sh"

git clone --quiet "$checkout" bcid
cd bcid
uv venv --quiet --seed --python "$1" .venv
uv pip install --quiet --python .venv/bin/python --compile-bytecode --resolution "${2:-highest}" \
    --requirement pyproject.toml --all-extras --editable .
touch .venv/installed
# An old numpy's type hints are too loose for strict mypy, so the oldest set only runs the tests.
make ${2:+--assume-old=lint} test PYTEST_FLAGS=--durations=25
