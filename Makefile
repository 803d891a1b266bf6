# Each target sets up what it needs. An existing .venv is used as it is, and only ever added to.
PYTHON := .venv/bin/python

.PHONY: help demo test test-qgis344 test-wine lint zip bench
.NOTPARALLEL:

help:
	@echo "make demo           partition the synthetic sample into demo/"
	@echo "make test           run every test, in QGIS 3.22 and 3.40 too"
	@echo "make test-qgis344   run the plugin's tests in QGIS 3.44; ARGS=... goes to pytest"
	@echo "make test-wine      run the library's tests in Python for Windows; ARGS=... too"
	@echo "make lint           run ruff and mypy, and check the layers of imports"
	@echo "make zip            build the plugin in dist/, for QGIS's Install from ZIP"
	@echo "make bench          run the benchmarks; ARGS=... is passed on"

demo:
	@scripts/venv.sh
	$(PYTHON) -m gossip_partition demo

test:
	@scripts/test.sh

test-qgis344:
	@scripts/qgis344.sh $(ARGS)

test-wine:
	@scripts/wine.sh $(ARGS)

lint:
	@scripts/venv.sh test
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	scripts/mypy.sh
	.venv/bin/lint-imports --no-cache --no-logo

zip:
	python3 scripts/build_zip.py

bench:
	@scripts/venv.sh bench
	$(PYTHON) -m benchmarks $(ARGS)
