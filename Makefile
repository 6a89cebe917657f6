# `make demo` and `make test` need only Go and make: they install anything else, and say so first.

VERSION   ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
MODULES   := $(sort $(patsubst %/go.mod,%,$(shell find . -name go.mod -not -path '*/testdata/*')))

# fmahash=qn stops the compiler from fusing multiply-add, so that a run made on one platform replays on any other.
BUILD := CGO_ENABLED=0 go build -trimpath -gcflags=all=-d=fmahash=qn \
	-ldflags='-s -w -X github.com/tickmark/tickmark/internal/cmdline.release=$(VERSION)'

# in-modules runs a command in every Go module, and fails at the end if it failed in any.
in-modules = status=0; for module in $(MODULES); do echo "$$module: $(1)"; (cd $$module && $(1)) || status=1; done; exit $$status

.PHONY: help demo test test-quick test-containers lint generate build dist bench bench-listed bench-peer chaos clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  %-16s %s\n", $$1, $$2 }' Makefile

demo: ## Run everything on a sample book and a simulated feed; ARGS go to `tickmark up`
	@sh scripts/need postgres
	@echo "Building bin/tickmark. The first build takes a few minutes."
	@$(BUILD) -o bin/ ./cmd/tickmark
	@exec bin/tickmark up --demo $(ARGS)

# Some tests build and run the programs, which the test cache cannot see; hence -count=1.
test: ## Run every module's tests, with the race detector, on real NATS and Postgres
	@sh scripts/need postgres chromium cc pandas
	@$(call in-modules,go test -race -count=1 -timeout 30m ./...)

test-quick: ## Run the tests that need no server, for everyday use
	go test -short ./...

test-containers: ## Build the image, and run the compose file on a Docker engine, with links cut; takes ARGS
	@sh scripts/need postgres compose pgbouncer nft
	PATH="$(CURDIR)/bin/tools:$$PATH:/usr/sbin" go test -tags containers -count=1 -timeout 60m -v ./deploy/containers $(ARGS)

lint: ## Run gofmt, go vet and golangci-lint on all code, tests included
	@sh scripts/need golangci-lint
	@unformatted=$$(gofmt -l .) && test -z "$$unformatted" || { echo "gofmt would change:" $$unformatted; exit 1; }
	@$(call in-modules,go vet ./...)
	@$(call in-modules,go mod tidy -diff)
	@PATH="$(CURDIR)/bin/tools:$$PATH"; $(call in-modules,golangci-lint run --config '$(CURDIR)/.golangci.yml' ./...)

generate: ## Regenerate the vector kernels and the tables
	go generate ./...

build: ## Build the four programs into bin/
	$(BUILD) -o bin/ ./cmd/...

dist: ## Build an archive for each of PLATFORMS into dist/
	@rm -rf dist
	@set -e; for platform in $(PLATFORMS); do \
		os=$${platform%/*} arch=$${platform#*/}; name=tickmark-$(VERSION)-$$os-$$arch; \
		echo "dist/$$name.tar.gz"; \
		GOOS=$$os GOARCH=$$arch $(BUILD) -o dist/$$name/bin/ ./cmd/...; \
		cp -R $(wildcard README.md LICENSE docs examples deploy) dist/$$name; \
		rm -rf dist/$$name/deploy/check dist/$$name/deploy/*.go; \
		tar -C dist -czf dist/$$name.tar.gz $$name; \
		rm -rf dist/$$name; \
	done
	@cd dist && $$(command -v sha256sum || echo shasum -a 256) *.tar.gz > SHA256SUMS

bench: ## Measure the pipeline's throughput and latency; takes ARGS
	@sh scripts/need postgres
	go run ./bench/pipeline $(ARGS)

bench-listed: ## Time ticks on a listed chain and on barriers, and a large file; takes ARGS
	go run ./bench/listed $(ARGS)

bench-peer: ## Time the pricing methods against QuantLib; takes ARGS
	sh bench/peer/run $(ARGS)

chaos: ## Inject faults into real processes under load, and check the outcome; takes ARGS
	@sh scripts/need postgres
	go run ./bench/chaos $(ARGS)

clean: ## Remove bin/ and dist/
	rm -rf bin dist
