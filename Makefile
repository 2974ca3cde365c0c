ifeq ($(OS),Windows_NT)
$(error Lossbook does not run on Windows itself. Use WSL: run `wsl --install` in PowerShell, then run make in the Linux terminal that it opens)
endif

PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: demo ui test test-slow lint lint-python lint-sql install constraints

demo: $(INSTALLED)
	$(BIN)/lossbook demo

ui: $(INSTALLED)
	$(BIN)/lossbook ui lossbook-demo

test: lint
	$(BIN)/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder -m 'not slow'

test-slow: $(INSTALLED)
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m slow

lint: $(INSTALLED)
	@$(MAKE) --no-print-directory --jobs 2 lint-python lint-sql

lint-python:
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

lint-sql:
	$(BIN)/sqlfluff lint dbt sql

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14) and "Lossbook needs Python 3.11, 3.12 or 3.13. Name one, as in: make install PYTHON=python3.13")'
	@$(PYTHON) -c 'import platform, sys; sys.exit((sys.platform, platform.machine()) == ("darwin", "x86_64") and "On a Mac, Lossbook needs Apple silicon and a Python built for it.")'
	$(PYTHON) -m venv .venv
	@echo "Installing into .venv, which takes a few minutes the first time."
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --constraint constraints.txt --editable '.[cluster,dev,networks]'
	@# pip would compile on one core. A package may ship a file that does not compile, and never loads.
	-@$(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib
	@[ "$$(uname)" != Darwin ] || $(BIN)/python -c 'import xgboost' 2>/dev/null || { echo "XGBoost cannot load. Run: brew install libomp"; exit 1; }
	touch $@

# Pins what is installed, after a dependency has changed. XGBoost has another name on a Mac.
constraints:
	$(BIN)/pip list --format freeze --exclude lossbook --exclude pip --exclude setuptools \
		| awk -F== '/^xgboost(-cpu)?==/ { print "xgboost==" $$2; $$0 = "xgboost-cpu==" $$2 } 1' > constraints.txt
