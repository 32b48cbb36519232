PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint pins

run: .venv/installed
	$(BIN)/relmodels run data/musa/sys1.csv

test: .venv/installed
	$(BIN)/pytest -q -n 2 --dist loadfile

# mypy and import-linter can't follow the mapping of flows/ and tasks/ in the checkout, so they read the built package.
lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(BIN)/pip install -q --no-deps --no-build-isolation --target build/site .
	cd build/site && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p relmodels
	cd build/site && ../../$(BIN)/lint-imports ../../pyproject.toml --no-cache

# Resolve the newest versions that pyproject.toml allows, keeping the pin of torch.
pins:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/pip install -q $$(grep '^torch==' constraints.txt) '.[torch,dask,dev]'
	build/pins/bin/pip freeze --all --exclude relmodels --exclude pip | sed 's/+cpu$$//' > constraints.txt

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e '.[torch,dask,dev]'
	touch $@
