#!/usr/bin/env bash
# Code that the last release generated, as a user would have checked it in, builds and solves on this runtime.
source .ci/common.sh
export CARGO_TARGET_DIR=$target/users

cp -r "$users/released" "$scratch"
cd "$scratch/released"
cat > Cargo.toml <<END
[package]
name = "released"
version = "0.0.0"
edition = "2021"

[dependencies]
karush = { path = "$root/crates/karush", default-features = false, features = ["std"] }
END
cargo run --quiet
