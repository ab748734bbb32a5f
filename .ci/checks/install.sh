#!/usr/bin/env bash
# The packages and a git URL each give a working `karush`, and a library that runs the README's program.
source .ci/common.sh

# A snapshot of the work tree, so that changes are checked before they are committed.
repository=$scratch/repository
mkdir "$repository"
git ls-files -z --cached --others --exclude-standard | tar --null --files-from - --create | tar -C "$repository" --extract
# A user's debug build is unoptimised, and a package does not carry the workspace's profile.
export CARGO_TARGET_DIR=$target/users CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=false
# Cargo does not notice that a package or a git checkout has changed since an earlier run.
rm -rf "$target"/{users,oldest}/debug/.fingerprint/karush*
cd "$repository"
git init --quiet
git add --all
git -c user.name=CI -c user.email= commit --quiet --message Snapshot

crates=(karush-layout karush-compiler karush-macros karush karush-cli)
cargo package --quiet --no-verify "${crates[@]/#/--package=}" --target-dir "$scratch/packages"
cd "$scratch"
patches=()
for crate in "${crates[@]}"; do
    mkdir "$crate"
    tar -C "$crate" --strip-components 1 --extract --file packages/package/"$crate"-[0-9]*.crate
    test -s "$crate/LICENSE-MIT" && test -s "$crate/LICENSE-APACHE"
    patches+=(--config "patch.crates-io.$crate.path='$scratch/$crate'")
done

# Installs the command from where the arguments say, and uses both the interpreter and the runtime's copy.
check_command() {
    rm -rf installed
    cargo install --quiet --debug --root installed "$@"
    installed/bin/karush solve "$models/disc.kar" --set 'target=[3,4]' --pivoting | grep -E 'objective +(16|16\.0000.*|15\.9999.*)$'
    installed/bin/karush emit "$models/disc.kar" --standalone | grep 'pub struct Solver'
}

# Makes a crate `user` with this dependency, whose program is the README's with `karush` called $1.
new_crate() {
    rm -rf user
    cargo new --quiet --vcs none user
    echo "$1 = { package = \"karush\", $2 }" >> user/Cargo.toml
    awk '/^```/ { if (inside) exit; inside = /^```rust/; next } inside' "$root/README.md" |
        sed "s/\bkarush::/$1::/g" > user/src/main.rs
}

check_command --path karush-cli "${patches[@]}"
new_crate karush 'version = "0.1"'
cargo run --quiet --manifest-path user/Cargo.toml "${patches[@]:0:8}"

check_command --git "file://$repository" karush-cli
new_crate optimiser "git = \"file://$repository\""
echo 'rust-version = "1.85"' | sed -i '/^edition/r /dev/stdin' user/Cargo.toml
cd user
oldest_cargo run --quiet

# An edit of a model's file, or of one that it includes, rebuilds the crate.
echo 'include "gain.kar"; param x = 2; output y = GAIN * x;' > model.kar
cat > src/main.rs <<'RUST'
optimiser::solver!(mod model = "model.kar");

fn main() {
    println!("{}", model::evaluate(&model::Params::DEFAULT).y);
}
RUST
echo 'const GAIN = 3;' > gain.kar
test "$(oldest_cargo run --quiet)" = 6
echo 'const GAIN = 4;' > gain.kar
test "$(oldest_cargo run --quiet)" = 8
sed -i 's/x = 2/x = 5/' model.kar
test "$(oldest_cargo run --quiet)" = 20

# Checked-in code needs no compiler in the build.
sed -i 's/package = "karush",/& default-features = false,/' Cargo.toml
../installed/bin/karush emit model.kar --runtime optimiser -o src/model.rs
sed -i '1s/.*/mod model;/' src/main.rs
test "$(oldest_cargo run --quiet)" = 20
test "$(cargo tree --prefix none | wc -l)" = 4
echo "install: 6 passed, 0 failed"
