PYTHON ?= python3
BIN := .venv/bin
# Containers often set this, and then each worker and sandbox would compile mmal's source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-lowest lint bench

demo: .venv/.installed
	$(BIN)/mmal run

test: .venv/.installed-dev
	$(BIN)/pytest -m "not slow" -n 2 --dist loadfile

# Needs Linux, root, Chromium, sshd, PostgreSQL, Slurm, bindfs, a C compiler, irace, CaDiCaL and LaTeX; .ci/run lists them.
# The files start in their own order. By default those with the fewest tests, which are the longest, would start last.
# Three processes keep two cores busy, since many of these tests wait for Slurm, Ray or a server.
test-slow: .venv/.installed-dev
	$(BIN)/pytest -m slow -n 3 --dist loadfile --no-loadscope-reorder --durations 10

test-lowest: .venv-lowest/.installed
	.venv-lowest/bin/pytest -m "not slow" -n 2 --dist loadfile

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The peers need other versions of some libraries, so they get an environment of their own.
WHAT ?= speed
bench: .venv-peers/.installed
	.venv-peers/bin/python -m benchmarks $(WHAT)

.venv/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mmal needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | .venv/bin/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | .venv/bin/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/.installed

.venv-peers/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet --editable '.[peers]'
	touch $@

# The lowest version of each dependency that pyproject.toml allows.
.venv-lowest/.installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/pip install --quiet uv hypothesis jsonschema pytest pytest-xdist playwright plotly
	.venv-lowest/bin/uv pip install --quiet --python .venv-lowest --resolution lowest-direct --editable '.[postgres]'
	touch $@
