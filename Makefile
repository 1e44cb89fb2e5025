PYTHON ?= python3
BIN := .venv/bin
DEMO := build/demo

.PHONY: demo test lint generated released-templates benchmarks clean

demo: .venv/installed
	mkdir -p $(DEMO)
	$(BIN)/symqueue matrix GI/M/3/6 --width 17cm -o $(DEMO)/matrix.tex
	$(BIN)/symqueue solve D/M/3/6 --arrival-rate 5 --service-rate 2
	$(BIN)/symqueue generate D/M/3/6 --target mpmath -o $(DEMO)/evaluator.py
	cd $(DEMO) && ../../$(BIN)/python -c "import evaluator, mpmath; print('The generated module gives L =', mpmath.nstr(evaluator.solve(lam=5, mu=2).L, 15, strip_zeros=False))"
	$(BIN)/symqueue formulas D/M/3/6 -o $(DEMO)/formulas.py
	cd $(DEMO) && ../../$(BIN)/python -c "import formulas, mpmath; print('The closed forms as Python give L =', mpmath.nstr(formulas.solve(lam=5, mu=2).L, 15, strip_zeros=False))"

test: .venv/installed-dev .venv/newest-mpmath node_modules/typescript
	@$(BIN)/python -m compileall -q symqueue  # for the tests that start a process
	$(BIN)/pytest -n auto --dist worksteal -q -rs

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

generated: .venv/installed
	$(BIN)/python generated/regenerate.py

released-templates: .venv/installed
	$(BIN)/python tests/oracles/released_templates.py

benchmarks: .venv/installed-dev
	$(BIN)/python benchmarks/run.py

clean:
	rm -rf build .venv .venv-peers node_modules

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@ .venv/installed

# Generated modules run under whichever mpmath their user has, and SymPy holds ours back.
.venv/newest-mpmath: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-warn-conflicts --target $@ mpmath

# Without Node, the tests that need KaTeX or TypeScript skip and say so.
node_modules/typescript:
	-npm install --silent --no-save --no-package-lock --prefix . katex@0.16 typescript@5
