PYTHON ?= python3
SOURCE := pyproject.toml $(shell find api bridges numeric symbolic -name '*.py*' -not -name '*.pyc')
# One BLAS thread: the matrices are small, and the tests already run in parallel.
export OPENBLAS_NUM_THREADS = 1

EXTRAS_demo :=
EXTRAS_test := [dev,control,dask,uff]
EXTRAS_bench := [bench]

.PHONY: demo test bench clean
.PRECIOUS: .venv-%/installed

demo: .venv-demo/installed
	.venv-demo/bin/python examples/wiboonjaroen.py output

test: .venv-test/installed
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy -p delaykit
	.venv-test/bin/lint-imports
	.venv-test/bin/pytest -q --doctest-modules --pyargs delaykit
	.venv-test/bin/pytest -q -n auto

bench: .venv-bench/installed
	.venv-bench/bin/python benchmarks/run.py $(ONLY)

# A plain install, because mypy and import-linter cannot follow an editable one.
.venv-%/installed: $(SOURCE)
	$(PYTHON) -m venv .venv-$*
	rm -rf build
	.venv-$*/bin/python -m pip install --quiet ".$(EXTRAS_$*)"
	touch $@

clean:
	rm -rf .venv-* build dist output *.egg-info
