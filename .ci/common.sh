# What the scripts in checks/ share. They run from the root of the project.
set -euo pipefail

root=$PWD
target=${CARGO_TARGET_DIR:-$root/target}
models=$root/codegen-tests/models
users=$root/codegen-tests/users

# A folder outside the checkout, for the crates that a user would have.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Builds the command line, unless KARUSH names one, and moves to the scratch folder.
begin() {
    if [ -z "${KARUSH:-}" ]; then
        cargo build --quiet --package karush-cli
        KARUSH=$target/debug/karush
    fi
    KARUSH=$(realpath "$KARUSH")
    export CARGO_TARGET_DIR=$target/users
    cd "$scratch"
}

karush() {
    "$KARUSH" "$@"
}

# Unpacks Debian packages, and what they need, into a folder. Installing them would remove others.
unpack() {
    local folder=$1 downloads packages
    shift
    packages=$(apt-get --simulate install --no-install-recommends "$@" |
        awk '/^Inst/ { for (i = 3; $i !~ /^\(/; i++); print $2 "=" substr($i, 2) }')
    downloads=$(mktemp -d -p "$scratch")
    mkdir -p "$folder"
    (cd "$downloads" && apt-get download -qq -o APT::Sandbox::User=root $packages)
    for package in "$downloads"/*.deb; do
        dpkg --extract "$package" "$folder"
    done
    touch "$folder/complete"
}

# Unpacks Debian's build of the oldest Rust that users may have.
fetch_oldest_rust() {
    local folder=$1 version
    [ -e "$folder/complete" ] && return
    apt-get update -qq
    version=$(apt-cache madison rustc-web | awk '$3 ~ /^1\.85\./ && !found++ { print $3 }')
    unpack "$folder" {rustc-web,cargo-web,libstd-rust-web-dev,rust-web-src}="$version"
}

# Runs Cargo of Rust 1.85: rustup's if it has that, or else Debian's.
oldest_cargo() {
    local folder=${XDG_CACHE_HOME:-$HOME/.cache}/karush/rust-1.85 toolchain arch
    toolchain=$(rustup toolchain list | awk '/^1\.85/ && !found++ { print $1 }')
    if [ -n "$toolchain" ]; then
        CARGO_TARGET_DIR=$target/oldest rustup run "$toolchain" cargo "$@"
        return
    fi
    fetch_oldest_rust "$folder"
    arch=$(gcc -print-multiarch)
    LD_LIBRARY_PATH=$folder/usr/lib:$folder/usr/lib/$arch:$folder/lib/$arch \
        RUSTC=$folder/usr/bin/rustc CARGO_TARGET_DIR=$target/oldest "$folder/usr/bin/cargo" "$@"
}
