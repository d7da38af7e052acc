# scripts/setup.sh puts a Node of its own here when the system's is too old to build with.
export PATH := $(CURDIR)/build/node/bin:$(CURDIR)/build/node/node_modules/.bin:$(CURDIR)/node_modules/.bin:$(PATH)
SHELL := /bin/bash

.PHONY: oxt run check test test-kernel lint examples dist bench soak conformance test-debian13 test-newest test-german setup clean

oxt: setup
	tsx scripts/build.ts

run: oxt
	tsx scripts/run.ts

examples: oxt
	tsx scripts/run.ts --all

check test: SETUP = test
check: lint test-kernel
	vitest run --project unit

test: lint test-kernel
	vitest run

test-kernel: SETUP = test
test-kernel: setup
	cd src/kernel && /usr/bin/python3 -m pytest -q -p no:cacheprovider tests

lint: SETUP = test
lint: oxt
	biome ci
	tsc
	tsc -p src/web/page
	tsx scripts/check-imports.ts
	flake8
	pyright --pythonpath /usr/bin/python3

dist: SETUP = dist
dist: oxt
	tsx scripts/dist.ts

bench soak test-german: SETUP = test
bench: oxt
	rm -f build/bench.md
	CALCPY_BENCH=1 vitest run --no-file-parallelism
	cat build/bench.md

soak: oxt
	CALCPY_SOAK_STEPS=1000 vitest run soak
	CALCPY_JUDGE_EDITS=$${CALCPY_JUDGE_EDITS:-20000} vitest run e2e/judges/judge
	CALCPY_TEST_SEEDS=100 vitest run e2e/tables/drawings-undo
	CALCPY_TEST_ALL=1 vitest run e2e/security/foreign-code
	CALCPY_TEST_SEEDS=200 vitest run unit/fresh-run -t "data libraries"
	CALCPY_LIBRARY_JUDGE_EDITS=$${CALCPY_LIBRARY_JUDGE_EDITS:-10000} vitest run unit/library-judge

conformance: oxt
	tsx scripts/conformance.ts "$(DIR)"

test-german: oxt
	CALCPY_TEST_LOCALE=de-DE vitest run e2e/recalculation/functions e2e/recalculation/notebook e2e/reading/ranges e2e/tables/results e2e/tables/spills

test-debian13: oxt
	bash scripts/debian-root.sh debian13 npx vitest run --project e2e

# Both runs are made, even if the first fails.
test-newest: oxt
	status=0; for system in newest newest-pandas3; do \
	  bash scripts/debian-root.sh $$system npx vitest run e2e/ unit/state unit/fresh-run || status=1; \
	done; exit $$status

setup:
	bash scripts/setup.sh $(SETUP)

clean:
	rm -rf build dist
