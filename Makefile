# make run           solve a bundled case: CASE=cylinder picks another, ARGS='--threads 4' passes options on
# make test          run the Rust tests
# make test-python   run the Python package's tests, with tools that it installs under target/
# make build         build target/release/schurflow
#
# Each first installs the system packages that MPI and hwloc need; failing that, it builds for threads alone.
# FEATURES= (empty) builds for threads alone and installs nothing.

CASE = vortex
# Worked out at its first use, and only once.
FEATURES = $(eval FEATURES := $(shell sh scripts/system-packages >&2 && echo cluster))$(FEATURES)
OPTIONS = --locked --features "$(FEATURES)"
NO_RANKS = The tests on several ranks were LEFT OUT, since this build has no MPI. \
With MPI and hwloc installed, "make test" runs them.

.PHONY: run test test-python build rust

run: rust
	cargo run --release $(OPTIONS) -- run configs/$(CASE).toml --output out/$(CASE) $(ARGS)

test: rust
	cargo test --workspace $(OPTIONS)
	@$(if $(findstring cluster,$(FEATURES)),,echo '$(NO_RANKS)' >&2)

test-python: rust
	scripts/test-python $(OPTIONS)

build: rust
	cargo build --release $(OPTIONS)

rust:
	@command -v cargo >/dev/null || { echo "cargo is missing: install Rust with rustup" >&2; exit 1; }
