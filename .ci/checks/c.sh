#!/usr/bin/env bash
# One C program links several solvers, built with the standard library and without.
source .ci/common.sh
begin

karush emit "$models/cart.kar" --crate cart --c
karush emit "$models/disc.kar" --crate disc --c --scalar f32
karush emit "$models/awkward.kar" --crate awkward --c

strict=(-Wall -Wextra -Wpedantic -Werror -Icart/include -Idisc/include -Iawkward/include)
c++ "${strict[@]}" -fsyntax-only -x c++ {cart,disc,awkward}/include/*.h

# Builds each crate with this profile and any further flags, and runs the program.
check() {
    local profile=$1 crate
    shift
    for crate in cart disc awkward; do
        cargo clippy --quiet --manifest-path $crate/Cargo.toml "$@" -- --deny warnings
        cargo build --quiet --manifest-path $crate/Cargo.toml --profile "$profile" "$@"
    done
    cc "${strict[@]}" -std=c99 "$users/c/main.c" "$CARGO_TARGET_DIR/$profile"/lib{cart,disc,awkward}.a -lm -o program
    ./program
}

check release
check firmware --no-default-features
