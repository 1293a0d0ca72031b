# Benchmarks and long checks. docs/performance.md and docs/evidence.md hold their results.
SHARED ?= ../shared

.PHONY: bench convergence bench-laz accuracy study exact

PARTS ?= run,one-band,many-bands,kernels,cores

bench: bin/sfmap ## Time sfmap against ranger, spNNGP and spAbundance (needs those R packages and the shared data)
	$(GO) run ./bench/speed -sfmap bin/sfmap -shared "$(SHARED)" -parts "$(PARTS)"

convergence: bin/sfmap ## Count the draws that each real data set needs, for three seeds (needs the shared data)
	$(GO) run ./bench/speed -sfmap bin/sfmap -shared "$(SHARED)" -parts convergence

LAZ_PERF ?= ../node_modules/laz-perf
LAZ_FILES ?= $(wildcard $(SHARED)/data/laz/*.laz $(SHARED)/data/point-clouds/*.laz)

bench-laz: | deps ## Time the LAZ decoder against laz-perf (needs that npm package at LAZ_PERF), then on two cores
	$(GO) run ./bench/laz -peer "$(LAZ_PERF)" $(LAZ_FILES)
	$(GO) test ./internal/pointcloud -run '^$$' -bench SecondCore -benchtime 5x

accuracy: bin/sfmap ## Score sfmap beside a random forest on real data, and on simulated truth (needs the shared data)
	/usr/bin/python3 "$(SHARED)/peers/contest.py" bin/sfmap
	$(GO) run ./bench/accuracy -sfmap bin/sfmap -shared "$(SHARED)"

study: | deps ## Repeat the paper's simulation study, on new simulated data or on DATA=folder
	$(GO) run ./bench/study -data "$(DATA)"

exact: ## Run the joint-distribution tests at length and the calibration, then check that they catch planted errors
	SFMAP_EXACT=25 $(GO) test -count=1 -timeout 60m -run 'Geweke|KeepsUp|Calibration' \
		./internal/engine/gibbs ./internal/engine/sampler
	$(GO) run ./bench/mutate
