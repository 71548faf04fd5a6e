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

# "make lint" runs vet. The race detector would pause for a second at the end of every package.
TEST = GORACE=atexit_sleep_ms=0 $(SHIPPED) test -vet=off -count=1 -timeout 12m
# The tests of these packages read no clock, so they may run at the lowest priority.
COMPUTING = ./ospf/... ./te/... ./qosroute/...
# The packages that use lab/vm share one boot of its guest, unless this kernel has all that they need.
IN_GUEST = $(if $(shell lab/vm/kernel.sh path),$(shell $(GO) list -f '{{.ImportPath}} {{.TestImports}} {{.XTestImports}}' ./... | \
	awk '/[[ ]ospfte\/lab\/vm[] ]/ { print $$1 }'))
ON_BOTH_KERNELS = $(addprefix ospfte/,$(shell grep -rl --include='*_test.go' 'vm\.MainOnBothKernels' * | xargs -r dirname))
ONLY_IN_GUEST = $(filter-out $(ON_BOTH_KERNELS),$(IN_GUEST))
WAITING = $(filter-out $(ONLY_IN_GUEST) $(shell $(GO) list $(COMPUTING) ./lab/sim),$(shell $(GO) list ./...))

.PHONY: build demo demo-sr quick test test-waiting test-guest test-computing compat soak lint bench fuzz install uninstall deb dist test-install test-cross clean

build:
	@$(SHIPPED) build -o bin/ospfte ./agent/cmd/ospfte

demo: build
	$(SHIPPED) build -o bin/demo ./lab/demo
	@bin/demo bin/ospfte

# "make test" plays the same story, in the guest that it boots anyway.
demo-sr: build
	@lab/prerequisites.sh demo-sr
	$(SHIPPED) build -o bin/demo ./lab/demo
	@bin/demo -sr bin/ospfte

# The cores and the simulator. It needs no root and no other program.
quick:
	$(TEST) -short ./ospf/... ./te/... ./qosroute/... ./pcc/... ./agent/... ./systemd/... ./lab/sim

# Everything. The tests that only compute use the processor time that the others leave.
test:
	@lab/prerequisites.sh
	@$(MAKE) --no-print-directory --keep-going -j3 test-waiting test-guest test-computing

# Labs mostly wait for protocol timers, so more run at once than there are cores.
test-waiting:
	OSPFTE_KERNEL=host $(TEST) -race -p 1 -parallel 6 $(WAITING)

# The guest's clock stands while it waits for a processor, so it can give way to the labs. It can use only one
# core, and therefore goes before the tests that compute.
test-guest:
	$(if $(IN_GUEST),nice -n 10 env $(SHIPPED) run ./lab/vm/run -quiet $(IN_GUEST))

# A simulated network runs on one goroutine, so the race detector can only find state that two
# networks share. A few small ones show that, and the rest run several times as fast without it.
test-computing:
	nice -n 19 $(MAKE) --no-print-directory compat
	nice -n 19 env $(TEST) ./lab/sim
	nice -n 19 env $(TEST) -race -short -skip 'Microloop|CanLoop' ./lab/sim -seeds 2
	nice -n 19 env $(TEST) -race $(COMPUTING)

# No exported name of the pinned release may change. lab/release tests the rest of what it promises.
compat: $(APIDIFF)
	lab/release/compat.sh $(APIDIFF)

$(APIDIFF):
	GOBIN=$(CURDIR)/.tools $(GO) install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)
	mv .tools/apidiff $@

# More seeds for the random networks: in the simulator, and in the comparison with FRR.
soak:
	@lab/prerequisites.sh
	$(TEST) -timeout 2h ./lab/sim -seeds $$(($(SEEDS) * 20))
	$(TEST) -timeout 2h -parallel 4 -run 'Same(Routes|Labels)AsFRR' ./lab/interop -seeds $(SEEDS)

lint: $(LINT)
	$(GO) vet ./...
	$(LINT) run ./...

$(LINT):
	GOBIN=$(CURDIR)/.tools $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	mv .tools/golangci-lint $@

bench: build
	@lab/prerequisites.sh
	OSPFTE_BINARY=$(CURDIR)/bin/ospfte $(SHIPPED) test -run '^$$' -bench '$(value BENCH)' -benchtime 1x -timeout 2h ./lab/bench $(BENCHFLAGS)

fuzz:
	@for package in $$($(GO) list ./... | grep -v /lab/) ./lab/sim; do \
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
