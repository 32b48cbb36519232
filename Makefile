PYTHON ?= python3
BIN := .venv/bin
SIDE_BY_SIDE := -q -n 2 --dist loadfile --no-loadscope-reorder

.PHONY: run app test trials manual benchmarks pretrained lowest lint pins

# The exit status 3 is an answer: the release gate is missed.
run: .venv/installed
	mkdir -p relmodels-out
	$(BIN)/relmodels sample > relmodels-out/synthetic-tracker.csv
	$(BIN)/relmodels run relmodels-out/synthetic-tracker.csv --deadline 12 --breakdown Component \
		--target 'open=3 where Priority=Blocker' --target open=130 --target 'new=25/week for 2 weeks' || [ $$? -eq 3 ]

app: .venv/installed
	$(BIN)/relmodels app --sample $(APP_FLAGS)

test: .venv/installed
	$(BIN)/pytest $(SIDE_BY_SIDE) -m "not long"

# The longest tests, a power cut, the production set-up on PostgreSQL, a real Gitea, Redmine and S3 server,
# and a soak that mounts a small disk.
trials: .venv/installed
	$(BIN)/pytest $(SIDE_BY_SIDE) -m long -o "norecursedirs=manual benchmarks .*" --ignore tests/trials/test_pretrained.py
	$(BIN)/pytest -q tests/trials/test_soak.py

# The tutorial from a wheel, and the other commands of the manual.
manual: .venv/installed
	$(BIN)/pytest -q -n 2 --maxschedchunk 1 tests/manual

# Every script in benchmarks/ at a tiny size, with the libraries that some of them compare relmodels with.
benchmarks: .venv/installed
	$(BIN)/pip install -q -c constraints.txt -e '.[benchmarks]'
	$(BIN)/pytest -q -n 2 --maxschedchunk 1 tests/benchmarks

# Chronos, with its smallest weights, which come from the model hub.
pretrained: .venv/installed
	$(BIN)/pip install -q -c constraints.txt -e '.[pretrained]'
	$(BIN)/pytest -q tests/trials/test_pretrained.py tests/models/test_every_model.py \
		--model chronos:amazon/chronos-bolt-tiny --model auto-pretrained:amazon/chronos-bolt-tiny

# The tests of `make test` again, on the oldest version of each dependency that pyproject.toml allows.
# The older numba gets a cache of its own, since it can't read the kernels that the newer one has compiled.
lowest: .venv/installed
	$(PYTHON) -m venv --clear build/lowest
	$(BIN)/python -c "import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
		extras = [p['optional-dependencies'][name] for name in ('dask', 's3', 'gcs', 'azure', 'sql')]; \
		print(*sum(extras, p['dependencies']), sep='\n')" \
		| sed -E 's/\[.*\]//; s/>=([0-9.]+).*/==\1/' > build/lowest/pins.txt
	grep '^torch==' constraints.txt >> build/lowest/pins.txt
	build/lowest/bin/pip install -q -c build/lowest/pins.txt -e '.[torch,dask,s3,gcs,azure,dev]'
	NUMBA_CACHE_DIR=$(CURDIR)/build/lowest/kernels build/lowest/bin/pytest $(SIDE_BY_SIDE) -m "not long"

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
	build/pins/bin/pip install -q $$(grep '^torch==' constraints.txt) '.[torch,dask,s3,gcs,azure,pretrained,benchmarks,dev]'
	build/pins/bin/pip freeze --all --exclude relmodels --exclude pip | sed 's/+cpu$$//' > constraints.txt

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e '.[torch,dask,s3,gcs,azure,dev]'
	touch $@
