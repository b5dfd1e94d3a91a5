# make run     solve a bundled case: CASE=cylinder picks another, ARGS='--threads 4' passes options on
# make test    run every test
# make build   build target/release/schurflow
#
# Each first installs the system packages that MPI and hwloc need; failing that, it builds for threads alone.
# FEATURES= (empty) builds for threads alone and installs nothing.

CASE = vortex
FEATURES = $(shell sh scripts/system-packages >&2 && echo cluster)
OPTIONS = --locked --features "$(FEATURES)"

.PHONY: run test build rust

run: rust
	cargo run --release $(OPTIONS) -- run configs/$(CASE).toml --output out/$(CASE) $(ARGS)

test: rust
	cargo test --workspace $(OPTIONS)

build: rust
	cargo build --release $(OPTIONS)

rust:
	@command -v cargo >/dev/null || { echo "cargo is missing: install Rust with rustup" >&2; exit 1; }
