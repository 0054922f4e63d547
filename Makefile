# Each target sets up all it needs in .venv. Choose the interpreter with PYTHON=python3.13.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := src/skerry/_kernels
EARTH := build/earth.tif
ROCK := build/rock.npy

.PHONY: demo test test-oldest test-newest weakenings lint bench figures sanitize dist-check clean

demo: $(VENV)/.with-demo $(EARTH) $(ROCK)
	$(BIN)/skerry check $(EARTH) || test $$? -eq 1
	$(BIN)/skerry check $(EARTH) --json > build/verdict.json || test $$? -eq 1
	$(BIN)/skerry verify $(EARTH) build/verdict.json
	$(BIN)/skerry count $(EARTH)
	$(BIN)/skerry path $(EARTH) @34,43 @-15,36 --widest --foreground zero --connectivity 8 --wrap x --unit km --plot build/route.png --overwrite
	$(BIN)/skerry joined $(ROCK) front back
	$(BIN)/skerry report $(ROCK) --out build/report.html --overwrite || test $$? -eq 1
	@echo "Open build/report.html in a browser, and look at build/route.png."

test: $(VENV)/.with-test
	$(BIN)/python -m pytest -n auto

test-oldest test-newest:
	scripts/check-versions.sh $(PYTHON) $(@:test-%=%)

weakenings: $(VENV)/.with-test
	$(BIN)/python scripts/weaken.py

lint: $(VENV)/.with-test $(VENV)/.with-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(KERNELS)/*.pyx $(KERNELS)/*.pxd
	$(BIN)/mypy

BENCHMARKS ?= deciding counting labelling volumes classes shapes queries survey formats decoding editing gaps repair paths scaling cluster report
bench: $(VENV)/.with-bench
	for name in $(BENCHMARKS); do $(BIN)/python benchmarks/$$name.py || exit; done

figures: $(VENV)/.with-test
	$(BIN)/python benchmarks/paper_figures.py

sanitize: $(VENV)/.with-test
	scripts/sanitize.sh $(BIN)/python

dist-check:
	scripts/check-dist.sh $(PYTHON)

clean:
	rm -rf $(VENV) build dist src/*.egg-info $(KERNELS)/*.c $(KERNELS)/*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

.PRECIOUS: $(VENV)/.with-%
$(VENV)/.with-%: pyproject.toml setup.py $(wildcard $(KERNELS)/*.p[xy][dx] $(KERNELS)/*.h) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@$(BIN)/python -m compileall -q src
	@touch $@

$(EARTH): | $(VENV)/.with-demo
	$(BIN)/python examples/earth.py $@

$(ROCK): examples/rock.py | $(VENV)/.with-demo
	$(BIN)/python examples/rock.py $@
