PYTHON ?= python3
# Relative paths and `python -m` keep working in a folder with a space in its name.
RUN := .venv/bin/python -m
READY := .venv/.ready
# The notebooks run side by side, so each gets one BLAS thread.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: book preview test test-browser test-install lint reproduce reference outputs benchmarks lock clean

book: $(READY)  ## execute every notebook and render _build/html
	$(RUN) booktools.build

preview: $(READY)  ## render _build/html from the stored outputs
	$(RUN) booktools.build --stored

test: $(READY)  ## run pytest, then compare every notebook with its stored outputs
	$(RUN) pytest -q -n auto
	$(RUN) pytest -q -n auto --dist loadscope --nbval --nbval-current-env \
		--nbval-sanitize-with tests/nbval.cfg book notebooks

test-browser: $(READY)  ## open every page of _build/html in the `chromium` on PATH
	$(RUN) pytest -q -n auto --maxprocesses 4 tests/release/test_browser.py

test-install: $(READY)  ## install a wheel, and the last commit, into clean environments
	$(RUN) pytest -q -n 2 tests/release/test_install.py

lint: $(READY)  ## ruff on all code and notebooks, mypy on the library
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

reproduce: $(READY)  ## rerun the long experiments, on all cores or on the Dask scheduler CLUSTER
	HOLDER_CLUSTER="$(CLUSTER)" $(RUN) booktools.reproduce
	$(RUN) booktools.profiles

reference:  ## recompute the GKLS functions and the tests' reference values with iOpt
	$(PYTHON) -m venv --clear _build/iopt
	_build/iopt/bin/python -m pip install --quiet --no-deps iOpt==0.5.0 numpy==1.26.4
	_build/iopt/bin/python -m booktools.reference

outputs: $(READY)  ## store fresh outputs in NOTEBOOKS (default: all)
	$(RUN) booktools.execute $(NOTEBOOKS)

benchmarks: $(READY)  ## measure speed and memory against the stated targets
	$(RUN) benchmarks

lock:  ## rewrite requirements.txt from pyproject.toml (needs uv)
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--generate-hashes --custom-compile-command "make lock" --quiet -o requirements.txt

clean:
	rm -rf _build

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	$(RUN) pip install --quiet --require-hashes -r requirements.txt
	$(RUN) pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
