//! Embeds the source of the runtime, for `karush emit --standalone` to copy from.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed={}", karush::SOURCE);
    let mut entries = Vec::new();
    list(Path::new(karush::SOURCE), "", &mut entries)?;
    entries.sort();
    let out_dir = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    fs::write(out_dir.join("runtime.rs"), format!("&[{}]", entries.join(",\n")))
}

/// Adds `(name, text)` for each Rust file below `folder`, whose own name is `prefix`.
fn list(folder: &Path, prefix: &str, entries: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let (path, name) =
            (entry.path(), format!("{prefix}{}", entry.file_name().to_string_lossy()));
        if path.is_dir() {
            list(&path, &format!("{name}/"), entries)?;
        } else if name.ends_with(".rs") {
            entries.push(format!("({name:?}, include_str!({path:?}))"));
        }
    }
    Ok(())
}
