#!/usr/bin/env bash
# One C program links several solvers, built with the standard library and without.
source .ci/common.sh
begin

karush emit "$models/cart.kar" --crate cart --c
karush emit "$models/disc.kar" --crate disc --c --scalar f32
karush emit "$models/awkward.kar" --crate awkward --c

strict=(-Wall -Wextra -Wpedantic -Werror -Icart/include -Idisc/include -Iawkward/include)
c++ "${strict[@]}" -fsyntax-only -x c++ {cart,disc,awkward}/include/*.h

for features in "" --no-default-features; do
    for crate in cart disc awkward; do
        (cd $crate && cargo clippy --quiet $features -- --deny warnings && cargo build --quiet --release $features)
    done
    cc "${strict[@]}" -std=c99 "$users/c/main.c" -L"$CARGO_TARGET_DIR/release" -lcart -ldisc -lawkward -lm -o program
    ./program
done
