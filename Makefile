PYTHON ?= python3
BIN := .venv/bin
COMMA := ,
# The development install links file by file, so it is redone when the list of files changes.
FILES := $(shell find workbench models heuristics benchmarks -type f -not -name '*.pyc' | sort | cksum | cut -d' ' -f1)

.PHONY: bench install test test-oldest lint site

bench: install
	$(BIN)/ceem-mc bench gap --methods ring,eight,ring+repair,eight+repair,search --theta 0.7 --both-budgets --out out/gap

install: .venv/installed-base-$(FILES)

test: .venv/installed-dev-$(FILES)
	$(BIN)/pytest -q -n 2 --dist loadgroup

# The tests again, on the oldest versions that pyproject.toml allows.
test-oldest:
	$(PYTHON) -m venv --clear .venv-oldest
	$(PYTHON) .ci/oldest.py > .venv-oldest/pins.txt
	rm -rf build/lib
	.venv-oldest/bin/python -m pip install -q -c .venv-oldest/pins.txt '.[test]'
	.venv-oldest/bin/pytest -q -n 2 --dist loadgroup

lint: .venv/installed-dev-$(FILES)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p ceem_mc
	$(BIN)/lint-imports

site: .venv/installed-dev-$(FILES)
	$(BIN)/sphinx-build -q -E -W -c docs/site -d build/site docs out/site

$(BIN)/python:
	$(PYTHON) -m venv .venv

# pip would make bytecode on one core, and for the libraries' own tests too. Like pip, we pass over
# a library's files that are not for this Python.
.venv/installed-%-$(FILES): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --no-compile --config-settings editable_mode=strict -e '.$(if $(filter dev,$*),[test$(COMMA)lint$(COMMA)docs])'
	$(BIN)/python -m compileall -qq -j 0 -x /tests/ .venv/lib || true
	$(BIN)/python -m compileall -q -j 0 build/__editable__*
	rm -f .venv/installed-$*-*
	touch $@
