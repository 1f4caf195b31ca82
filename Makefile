PYTHON ?= python3
SOURCE := pyproject.toml $(shell find api bridges numeric symbolic -name '*.py*' -not -name '*.pyc')
# One BLAS thread: the matrices are small, and the tests already run in parallel.
export OPENBLAS_NUM_THREADS = 1

EXTRAS_demo :=
EXTRAS_test := [dev,control,dask,hdf5]
EXTRAS_bench := [bench]
EXTRAS_figures := [figures]

.PHONY: demo test soak test-oldest bench figures clean
.PRECIOUS: .venv-%/installed

demo: .venv-demo/installed
	.venv-demo/bin/python examples/wiboonjaroen.py output

test: .venv-test/installed
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy -p delaykit
	.venv-test/bin/lint-imports
	.venv-test/bin/pytest -q --doctest-modules --pyargs delaykit
	.venv-test/bin/pytest -q -n auto --dist worksteal -m "not slow"

soak: .venv-test/installed
	cd tests && ../.venv-test/bin/python -m soak $(ONLY)
	$(if $(ONLY),,.venv-test/bin/pytest -q -n auto --dist worksteal -m slow)

bench: .venv-bench/installed
	.venv-bench/bin/python benchmarks/run.py $(ONLY)

test-oldest:
	$(PYTHON) -m venv --clear .venv-oldest
	rm -rf build
	grep -oE '"[a-z-]+>=[0-9.]+"' pyproject.toml | tr -d '"' | sed 's/>=/==/' > .venv-oldest/pins.txt
	.venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/pins.txt ".$(EXTRAS_test)"
	.venv-oldest/bin/pytest -q -n auto --dist worksteal

figures: .venv-figures/installed
	.venv-figures/bin/python examples/oscillator.py output
	.venv-figures/bin/python examples/wiboonjaroen.py output
	cp output/oscillator_chart.png docs/images/chart.png
	pdftoppm -png -r 80 -singlefile output/wiboonjaroen_1.pdf docs/images/derivation
	PATH="$(CURDIR)/.venv-figures/bin:$$PATH" jupyter nbconvert --execute --inplace \
		--ExecutePreprocessor.record_timing=False examples/tour.ipynb

# A plain install, because mypy and import-linter cannot follow an editable one.
.venv-%/installed: $(SOURCE)
	$(PYTHON) -m venv .venv-$*
	rm -rf build
	.venv-$*/bin/python -m pip install --quiet ".$(EXTRAS_$*)"
	touch $@

clean:
	rm -rf .venv-* build dist output *.egg-info
