#!/usr/bin/env bash
# Standalone modules and a plain crate build without warnings, on old and new Rust, and solve.
source .ci/common.sh
begin

cp -r "$users/standalone" user
cp "$root/rustfmt.toml" user
cd user
karush emit "$models/disc.kar" --standalone --scalar f32 -o src/disc.rs
karush emit "$models/affine.kar" --standalone -o src/affine.rs
karush emit "$root/examples/models/cartpole.kar" --standalone=std -D N=100 -o src/cartpole.rs
# Other methods need other parts of the runtime.
echo 'var x; var y; minmax x * y; minimizer(x); maximizer(y);' | karush emit - --standalone -o src/game.rs
echo 'var x; minimize exp(x) - x;' | karush emit - --option method=newton --standalone -o src/newton.rs
karush emit "$models/cart.kar" --crate cart

cargo fmt --all --check
cargo clippy --quiet --workspace -- --deny warnings
cargo clippy --quiet --package cart --no-default-features -- --deny warnings
cargo run --quiet
oldest_cargo check --quiet
