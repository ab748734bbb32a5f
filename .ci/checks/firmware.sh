#!/usr/bin/env bash
# The firmware example runs in QEMU, agrees with the host, and fits a small chip.
# With --regenerate, it only rewrites the example's generated code.
source .ci/common.sh
begin
cd "$root/examples/firmware"

emit=(karush emit mpc.kar -D N=20 -D DT=0.05 --scalar f32 -o src/mpc.rs)
if [ "${1:-}" = --regenerate ]; then
    "${emit[@]}"
    exit
fi
"${emit[@]}" --check

chip=thumbv7em-none-eabihf
host=$(rustc -vV | sed -n 's/^host: //p')
image=$CARGO_TARGET_DIR/$chip/release/board

cargo fmt --check
cargo clippy --quiet --locked --target "$host" --lib --examples -- --deny warnings
if [ -d "$(rustc --print target-libdir --target $chip)" ] || rustup --quiet target add $chip; then
    cargo clippy --quiet --locked --release -- --deny warnings
    cargo build --quiet --locked --release
else
    echo "rustup has no $chip, so Rust 1.85 builds its core library"
    RUSTC_BOOTSTRAP=1 oldest_cargo build --quiet --locked --release -Zbuild-std=core \
        --config "target.$chip.linker='$(rustc --print sysroot)/lib/rustlib/$host/bin/rust-lld'"
    image=$target/oldest/$chip/release/board
fi

# Runs QEMU: the machine's if it has one, or else Debian's.
qemu() {
    local folder=${XDG_CACHE_HOME:-$HOME/.cache}/karush/qemu arch
    if ! command -v qemu-system-arm >/dev/null && [ ! -e "$folder/complete" ]; then
        { apt-get update -qq && unpack "$folder" qemu-system-arm; } >&2
    fi
    arch=$(gcc -print-multiarch)
    PATH=$PATH:$folder/usr/bin LD_LIBRARY_PATH=$folder/usr/lib/$arch:$folder/lib/$arch \
        timeout 60 qemu-system-arm "$@"
}

qemu -M mps2-an386 -display none -nic none -icount shift=0,sleep=off \
    -semihosting-config enable=on,target=native -kernel "$image" > "$scratch/output"
cargo run --quiet --locked --target "$host" --example host < "$scratch/output"

awk '$1 == "solved" && !cold { cold = $2; next }
    $1 == "solved" { solves++; sum += $2; iterations += $3; if ($2 > most) most = $2 }
    $1 == "failed" { failed = $2 }
    END {
        printf "instructions per solve: cold %d, infeasible %d\n", cold, failed
        printf "  warm: mean %d (%.1f iterations), most %d\n", sum / solves, iterations / solves, most
    }' "$scratch/output"

failures=0

# Prints a size in bytes, and counts it as a failure unless it is within a limit in KB.
limit() {
    local name=$1 bytes=$2 most=$(($3 * 1024))
    echo "$name: $bytes bytes, of at most $most"
    [ "$bytes" -gt 0 ] && [ "$bytes" -le "$most" ] || failures=$((failures + 1))
}

read -r text data bss _ < <(size "$image" | tail -n 1)
stack=$(sed -n 's/^stack //p' "$scratch/output")
limit flash $((text + data)) 80
limit 'RAM with the stack' $((data + bss + stack)) 48
limit 'peak stack' "$stack" 4

nm --demangle "$image" > "$scratch/symbols"
grep --quiet SOLVER "$scratch/symbols"
if grep -E 'panic|unwind|alloc' "$scratch/symbols"; then
    echo 'the image holds an allocator or a panic path'
    failures=$((failures + 1))
fi
echo "firmware: $((4 - failures)) passed, $failures failed"
[ "$failures" -eq 0 ]
