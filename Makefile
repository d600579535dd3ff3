PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint versions bench clean

demo: .venv/installed
	$(BIN)/jcasd demo

# `check` compiles the kernels once, so that the test workers share them.
test: lint
	$(BIN)/jcasd check > /dev/null
	$(BIN)/pytest -q -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p jcasd
	PYTHONPATH=.venv/typed $(BIN)/lint-imports --no-cache

versions: $(BIN)/uv
	UV=$(abspath $<) .ci/versions

bench: .venv/installed-dev
	$(BIN)/pytest -q bench --timeout=0 --benchmark-columns=median,mean,rounds --benchmark-time-unit=us

clean:
	rm -rf .venv build *.egg-info

$(BIN)/pip:
	$(PYTHON) -m venv .venv

$(BIN)/uv: | $(BIN)/pip
	$(BIN)/pip install --quiet uv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	mkdir -p .venv/typed/jcasd
	ln -sf ../../../daemon ../../../hw_profiles ../../../kernels .venv/typed/jcasd/
	touch $@ .venv/installed
