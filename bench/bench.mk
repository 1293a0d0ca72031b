# Benchmarks and long checks. docs/performance.md and docs/evidence.md hold their results.
SHARED ?= ../shared

.PHONY: bench bench-size convergence bench-laz accuracy accuracy-change calibration study exact

PARTS ?= lightgbm,ranger,wall-to-wall,one-band,many-bands,kernels,cores,scaling
LIGHTGBM_PYTHON ?= python3
BENCH = $(GO) run ./bench -sfmap bin/sfmap -shared "$(SHARED)"

bench: bin/sfmap ## Time sfmap against LightGBM, ranger, spNNGP and spAbundance (needs those packages and the shared data)
	$(BENCH) -python "$(LIGHTGBM_PYTHON)" "$(PARTS)"

bench-size: bin/sfmap ## Test the memory estimates, and run 20,000,000 simulated sites (needs 40 GiB in TMPDIR)
	$(BENCH) estimates,largest

convergence: bin/sfmap ## Count the draws that each real data set needs, for three seeds (needs the shared data)
	$(BENCH) convergence

LAZ_PERF ?= ../node_modules/laz-perf
LAZ_FILES ?= $(wildcard $(SHARED)/data/laz/*.laz $(SHARED)/data/point-clouds/*.laz)

bench-laz: | deps ## Time the LAZ decoder against laz-perf (needs that npm package at LAZ_PERF), then on two cores
	$(BENCH) -laz-perf "$(LAZ_PERF)" laz $(LAZ_FILES)
	$(GO) test ./internal/pointcloud -run '^$$' -bench SecondCore -benchtime 5x

accuracy: bin/sfmap ## Score sfmap beside a random forest on real data, and on simulated truth (needs the shared data)
	/usr/bin/python3 "$(SHARED)/peers/contest.py" bin/sfmap
	$(BENCH) accuracy

accuracy-change: bin/sfmap ## Score maps of change, and planned plots, on real forests (needs the shared data)
	/usr/bin/python3 "$(SHARED)/peers/change.py" bin/sfmap
	/usr/bin/python3 "$(SHARED)/peers/design.py" bin/sfmap

FORESTS ?= 24

calibration: ## Check the intervals for few, clustered, bounded and mostly zero plots, on FORESTS simulated forests each
	$(GO) test ./model -timeout 2h -v -run IntervalsHold -forests $(FORESTS)

study: | deps ## Repeat the paper's simulation study, on new simulated data or on DATA=folder
	$(BENCH) -data "$(DATA)" study

exact: ## Run the joint-distribution tests at length and the calibration, then check that they catch planted errors
	SFMAP_EXACT=25 $(GO) test -count=1 -timeout 60m -run 'Geweke|KeepsUp|Calibration' \
		./internal/engine/sfnngp ./internal/engine/sfnngp/gibbs
	$(BENCH) mutate
