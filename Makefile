GO ?= go
LINT_VERSION := v2.15.0
LINT := .tools/golangci-lint-$(LINT_VERSION)
FUZZTIME ?= 30s

SEEDS ?= 40

.PHONY: build demo test soak lint bench fuzz clean

build:
	CGO_ENABLED=0 $(GO) build -trimpath -ldflags '-s -w' -o bin/ospfte ./agent/cmd/ospfte

demo: build
	CGO_ENABLED=0 $(GO) build -o bin/demo ./lab/demo
	@bin/demo bin/ospfte

# The lab tests mostly wait for protocol timers, so more run at once than there are cores.
test:
	@lab/prerequisites.sh
	$(GO) test -race -count=1 -timeout 12m -p 1 -parallel 6 ./...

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

bench:
	@lab/prerequisites.sh
	$(GO) test -run '^$$' -bench . -benchtime 1x -timeout 60m ./lab/bench

fuzz:
	@for package in $$($(GO) list ./... | grep -v -e /lab/ ); do \
		for target in $$($(GO) test -list '^Fuzz' $$package | grep '^Fuzz'); do \
			echo "$$package $$target"; \
			$(GO) test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) $$package || exit 1; \
		done; \
	done

clean:
	rm -rf bin dist .tools
