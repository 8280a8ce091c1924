PYTHON ?= python3
# The layers that have tests of their own, the manual, and the rules of the layout.
QUICK = $(addprefix tests/,curve flat estimation cost solver problem test_*.py)

.PHONY: demo test quick lint paper benchmark clean

# Each target sets up the environment that it needs, so that the demo does not
# wait for the test tools to install.
.venv-demo/ready: EXTRAS =
.venv-test/ready: EXTRAS = [test]
.venv-lint/ready: EXTRAS = [lint]
.venv-benchmark/ready: EXTRAS = [benchmark]

.venv-%/ready: setup.cfg pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet --editable '.$(EXTRAS)'
	touch $@

demo: .venv-demo/ready
	mkdir -p output
	.venv-demo/bin/pymanopt-bezier fit examples/data/simulated_poses.txt \
		-o output/smooth.txt --rate 100 --plot output/smooth.png

test: .venv-test/ready
	OPENBLAS_NUM_THREADS=1 .venv-test/bin/python -m pytest -q -n auto --maxprocesses 4

quick: .venv-test/ready
	OPENBLAS_NUM_THREADS=1 .venv-test/bin/python -m pytest -q -n auto --maxprocesses 4 $(QUICK)

lint: .venv-lint/ready
	.venv-lint/bin/ruff check .
	.venv-lint/bin/ruff format --check .
	.venv-lint/bin/mypy
	.venv-lint/bin/mypy tests/typed_calls.py

paper: .venv-demo/ready
	.venv-demo/bin/python examples/paper/run_all.py

benchmark: .venv-benchmark/ready
	.venv-benchmark/bin/python benchmarks/run.py

clean:
	rm -rf .venv-* build dist output *.egg-info
