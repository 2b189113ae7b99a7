PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
# The checkout is the package, so the checkers see it through a link with the package's name.
LINKED := .venv/linked
FLOORS := .venv/floors
# Those that compile little and train nothing.
QUICK_TESTS := tests/core tests/test_checkers.py tests/test_layout.py tests/test_packaging.py \
	tests/planner/test_readers.py tests/planner/test_exports.py tests/cli/test_cli.py
# Every method, command and reader, and so every dependency.
FLOOR_TESTS := tests/test_released.py tests/envs/test_conditions.py tests/planner/test_readers.py \
	tests/planner/test_airspace_files.py tests/baselines/test_proofs.py \
	tests/agents/test_training.py::test_wandb_gets_the_metrics_offline_and_a_resumed_run_continues_there \
	tests/evaluation/test_evaluate.py::test_a_dask_cluster_gives_the_same_results

.PHONY: setup run check test lint types docs reference floors peers clean

setup: .venv/installed
	@echo "Compiling the search, if it has changed."
	@$(BIN)/dubins-mtsp compile search >/dev/null

run: setup
	$(BIN)/python train.py config=pr76 minutes=2
	$(BIN)/python evaluate.py config=pr76

check: .venv/installed-dev
	@$(MAKE) --no-print-directory --jobs 2 lint types
	$(BIN)/python -m pytest --quiet --numprocesses 2 --dist loadfile $(QUICK_TESTS)

test: .venv/installed-dev
	@$(MAKE) --no-print-directory --jobs 2 lint types docs
	$(BIN)/dubins-mtsp compile
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

lint: .venv/installed-dev $(LINKED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONPATH=$(LINKED) $(BIN)/lint-imports --no-cache --no-logo

types: .venv/installed-dev $(LINKED)
	cd $(LINKED) && ../bin/mypy --config-file ../../pyproject.toml \
		$(addprefix dubins_mtsp/,core search envs agents baselines methods planner evaluation cli benchmarks examples docs/tools train.py evaluate.py)

docs: .venv/installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

reference: .venv/installed-dev
	$(BIN)/python -m docs.tools.generate

floors:
	$(PYTHON) -m venv --clear $(FLOORS)
	$(PYTHON) tests/floors.py > $(FLOORS)/requirements.txt
	$(FLOORS)/bin/python -m pip install --quiet --requirement $(FLOORS)/requirements.txt --editable . pytest psutil
	NUMBA_CACHE_DIR=$(abspath $(FLOORS))/kernels $(FLOORS)/bin/python -m pytest --disable-warnings $(FLOOR_TESTS)

peers: setup
	$(INSTALL) --editable '.[peers]'

clean:
	find . -name .venv -prune -o -name __pycache__ -prune -exec rm -r {} +

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, which can take a few minutes."
	$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) --editable '.[dev]'
	@touch $@

$(LINKED): | $(BIN)/python
	mkdir $@ && ln -s ../.. $@/dubins_mtsp
