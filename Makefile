PREFIX ?= /usr/local
GO     ?= go
# The Python that QGIS uses, which on Debian is the system's and not a virtual environment's.
QGIS_PYTHON ?= /usr/bin/python3
WINDOWS_CC  ?= x86_64-w64-mingw32-gcc

VERSION := $(shell sed -n 's/^const Version = "\(.*\)"$$/\1/p' internal/host/version.go)
SOURCES := go.mod go.sum $(shell find cmd covariates internal model neighbor pipeline raster vector -name testdata -prune -o ! -name '*_test.go' -print)
SHARE    = $(DESTDIR)$(PREFIX)/share
PLUGIN  := dist/sfmap-qgis-$(VERSION)
EXAMPLE := examples/bcef

.PHONY: build deps demo test test-qgis lint install uninstall dist deb plugin plugin-here plugin-windows clean help
.DELETE_ON_ERROR:

build: bin/sfmap ## Build bin/sfmap

# The checks stand in the recipe, so that "sudo make install" needs no Go on root's PATH once the command is built.
bin/sfmap: $(SOURCES)
	@packaging/go.sh "$(GO)"
	@packaging/deps.sh
	$(GO) build -o $@ ./cmd/sfmap
	@touch $@

deps: ## Install the system packages that the build needs, or say which they are
	@packaging/deps.sh

demo: bin/sfmap $(EXAMPLE)/data/.complete ## Map the simulated Bonanza Creek example
	bin/sfmap run $(EXAMPLE)/bcef.toml
	@echo "Open $(EXAMPLE)/out/report.html. The data behind it are simulated."

$(EXAMPLE)/data/.complete: | bin/sfmap
	bin/sfmap simulate forest $(EXAMPLE)/data
	@touch $@

test: ## Run the Go tests
	@packaging/go.sh "$(GO)"
	@packaging/deps.sh ogr2ogr:gdal-bin
	$(GO) test -timeout 20m ./...

test-qgis: bin/sfmap ## Run the plugin's tests in QGIS
	@packaging/deps.sh qgis_process:qgis zip:zip
	PATH="$(CURDIR)/bin:$$PATH" $(QGIS_PYTHON) -m unittest discover -v -s qgis/tests

lint: deps ## Run go vet, golangci-lint, flake8, mypy and shellcheck
	$(GO) vet ./...
	golangci-lint run
	cd qgis && $(QGIS_PYTHON) -m flake8 . && $(QGIS_PYTHON) -m mypy sfmap && $(QGIS_PYTHON) -m mypy --platform win32 sfmap
	shellcheck .ci/* packaging/*.sh internal/formats/gdal/testdata/*.sh

install: bin/sfmap ## Install the command, its man page and completions under PREFIX
	packaging/install.sh bin/sfmap "$(DESTDIR)$(PREFIX)"

uninstall: ## Remove what install put under PREFIX
	rm -f "$(DESTDIR)$(PREFIX)/bin/sfmap" "$(SHARE)/man/man1/sfmap.1" "$(SHARE)/bash-completion/completions/sfmap" \
		"$(SHARE)/zsh/site-functions/_sfmap" "$(SHARE)/fish/vendor_completions.d/sfmap.fish"

dist: deb plugin plugin-here plugin-windows ## Write the Debian package and the QGIS plugin's ZIPs to dist/

deb:
	@packaging/go.sh "$(GO)"
	@packaging/deps.sh dpkg-shlibdeps:dpkg-dev
	GO="$(GO)" packaging/deb.sh "$(VERSION)" dist

plugin: ## Write the plain plugin, which finds the command on the PATH
	@packaging/deps.sh zip:zip
	packaging/plugin.sh $(PLUGIN).zip

plugin-here: ## Write the plugin with the command for this system inside
	@packaging/go.sh "$(GO)"
	@packaging/deps.sh zip:zip
	GO="$(GO)" packaging/release.sh bin/release
	packaging/plugin.sh "$(PLUGIN)-$$($(GO) env GOOS)-$$($(GO) env GOARCH).zip" bin/release/sfmap

plugin-windows: ## Write the plugin with sfmap.exe inside
	@packaging/go.sh "$(GO)"
	@packaging/deps.sh zip:zip $(WINDOWS_CC):gcc-mingw-w64-x86-64-win32
	GO="$(GO)" GOOS=windows GOARCH=amd64 CC=$(WINDOWS_CC) packaging/release.sh bin/windows
	packaging/plugin.sh $(PLUGIN)-windows-amd64.zip bin/windows/sfmap.exe

clean: ## Remove the build, the packages and the example's output
	rm -rf bin dist $(EXAMPLE)/out

help: ## List these targets
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1	\2/p' $(MAKEFILE_LIST) | expand -t 16

include bench/bench.mk
