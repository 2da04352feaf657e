PYTHON ?= python3
# Relative paths and `python -m` keep working in a folder with a space in its name.
RUN := .venv/bin/python -m
READY := .venv/.ready
# The notebooks run side by side, so each gets one BLAS thread.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: book test lint reproduce outputs benchmarks lock clean

book: $(READY)  ## execute every notebook and render _build/html
	$(RUN) booktools.build

test: $(READY)  ## run pytest, then compare every notebook with its stored outputs
	$(RUN) pytest -q -n auto
	$(RUN) pytest -q -n auto --dist loadscope --nbval --nbval-current-env \
		--nbval-sanitize-with tests/nbval.cfg book notebooks

lint: $(READY)  ## ruff on all code and notebooks, mypy on the library
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

reproduce: $(READY)  ## rerun the long experiments, on all cores or on the Dask scheduler CLUSTER
	HOLDER_CLUSTER="$(CLUSTER)" $(RUN) booktools.reproduce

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
