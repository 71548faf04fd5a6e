GO ?= go
LINT_VERSION := v2.15.0
LINT := .tools/golangci-lint-$(LINT_VERSION)
FUZZTIME ?= 30s
NFPM_VERSION := v2.48.0
NFPM := .tools/nfpm-$(NFPM_VERSION)
APIDIFF_VERSION := v0.0.0-20261121134650-e1094eeca1b5
APIDIFF := .tools/apidiff-$(APIDIFF_VERSION)

SEEDS ?= 40
BENCH ?= .

PREFIX ?= /usr/local
DIST ?= dist
ARCHES ?= amd64 arm64 armv7 riscv64 mips
MAINTAINER ?= ospfte
VERSION := $(shell systemd/version.sh)
# The go command, with the settings of the shipped binary.
SHIPPED = GO='$(GO)' VERSION='$(VERSION)' systemd/go.sh
INSTALL = PREFIX='$(PREFIX)' DESTDIR='$(DESTDIR)' systemd/install.sh
PACKAGE = VERSION='$(VERSION)' MAINTAINER='$(MAINTAINER)' NFPM='$(CURDIR)/$(NFPM)' DIST='$(DIST)' GO='$(GO)' systemd/package.sh

.PHONY: build demo test compat soak lint bench fuzz install uninstall deb dist test-install test-cross clean

build:
	@$(SHIPPED) build -o bin/ospfte ./agent/cmd/ospfte

demo: build
	$(SHIPPED) build -o bin/demo ./lab/demo
	@bin/demo bin/ospfte

# The lab tests mostly wait for protocol timers, so more run at once than there are cores.
test: compat
	@lab/prerequisites.sh
	$(SHIPPED) test -race -count=1 -timeout 12m -p 1 -parallel 6 ./...

# No exported name of the pinned release may change. lab/release tests the rest of what it promises.
compat: $(APIDIFF)
	lab/release/compat.sh $(APIDIFF)

$(APIDIFF):
	GOBIN=$(CURDIR)/.tools $(GO) install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)
	mv .tools/apidiff $@

# More seeds for the random networks: in the simulator, and in the comparison with FRR.
soak:
	@lab/prerequisites.sh
	$(GO) test -count=1 -timeout 2h ./lab/sim -seeds $$(($(SEEDS) * 20))
	$(GO) test -count=1 -timeout 2h -parallel 4 -run SameRoutesAsFRR ./lab/interop -seeds $(SEEDS)

lint: $(LINT)
	$(GO) vet ./...
	$(LINT) run ./...

$(LINT):
	GOBIN=$(CURDIR)/.tools $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	mv .tools/golangci-lint $@

bench: build
	@lab/prerequisites.sh
	OSPFTE_BINARY=$(CURDIR)/bin/ospfte $(GO) test -run '^$$' -bench '$(value BENCH)' -benchtime 1x -timeout 2h ./lab/bench $(BENCHFLAGS)

fuzz:
	@for package in $$($(GO) list ./... | grep -v -e /lab/ ); do \
		for target in $$($(GO) test -list '^Fuzz' $$package | grep '^Fuzz'); do \
			echo "$$package $$target"; \
			$(GO) test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) $$package || exit 1; \
		done; \
	done

# sudo often has no Go on its path, and then takes what "make build" left.
install: $(if $(shell command -v $(GO)),build,$(if $(wildcard bin/ospfte),,build))
	$(INSTALL) install bin/ospfte

uninstall:
	$(INSTALL) uninstall

deb: build $(NFPM)
	rm -f $(DIST)/ospfte_*.deb
	$(PACKAGE) $(patsubst arm,armv7,$(shell $(GO) env GOHOSTARCH)) deb

dist: build $(NFPM)
	rm -f $(DIST)/ospfte[-_]*
	for arch in $(ARCHES); do $(PACKAGE) $$arch deb rpm tar || exit 1; done
	cd $(DIST) && sha256sum ospfte[-_]* >SHA256SUMS

$(NFPM):
	GOBIN=$(CURDIR)/.tools $(GO) install github.com/goreleaser/nfpm/v2/cmd/nfpm@$(NFPM_VERSION)
	mv .tools/nfpm $@

test-install:
	MAKE='$(MAKE)' lab/install/run.sh

test-cross:
	GO='$(GO)' lab/install/cross.sh

clean:
	rm -rf bin dist .tools
