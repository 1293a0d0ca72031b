# Benchmarks and long checks. docs/performance.md and docs/evidence.md hold their results.
SHARED ?= ../shared

.PHONY: bench accuracy study exact

bench: bin/sfmap ## Time the sampler against spAbundance (needs that R package and the shared data)
	$(GO) run ./bench/speed -sfmap bin/sfmap -shared "$(SHARED)"

accuracy: bin/sfmap ## Score maps and area totals against held-out and simulated truth (needs the shared data)
	$(GO) run ./bench/accuracy -sfmap bin/sfmap -shared "$(SHARED)"

study: | deps ## Repeat the paper's simulation study, on new simulated data or on DATA=folder
	$(GO) run ./bench/study -data "$(DATA)"

exact: ## Run the joint-distribution tests at length, then check that they catch planted errors
	SFMAP_EXACT=25 $(GO) test -count=1 -timeout 60m -run 'Geweke|KeepsUp' ./internal/engine/gibbs ./internal/engine/sampler
	$(GO) run ./bench/mutate
