//! The command that regenerates a file, for its header.
//!
//! Its paths start at the root of the crate, so it is the same wherever the crate is checked out
//! and from whichever folder it was run.

use crate::arguments::{Emit, Library, Scalar};
use std::path::{Path, PathBuf};

/// The command line of `arguments`, without `--check`.
pub fn line(arguments: &Emit) -> String {
    let Emit { source, output, folder, .. } = arguments;
    let root = match (folder, output) {
        (Some(folder), _) => resolved(folder),
        (None, Some(output)) => crate_root(&resolved(output)),
        (None, None) => crate_root(&resolved(&source.path)),
    };
    let mut words = vec![relative(&source.path, &root)];
    let mut add = |flag: &str, value: Option<String>| {
        words.extend([Some(flag.to_owned()), value].into_iter().flatten())
    };
    for (flag, assignments) in [("-D", &source.constants), ("--option", &source.options)] {
        for (name, value) in assignments {
            let is_file = crate::data::is_file(value);
            let value = if is_file { relative(Path::new(value), &root) } else { value.clone() };
            add(flag, Some(format!("{name}={value}")));
        }
    }
    let choices = [
        ("--scalar", (source.scalar == Scalar::F32).then(|| "f32".into())),
        ("-o", output.as_ref().map(|output| relative(output, &root))),
        ("--runtime", arguments.runtime.clone()),
        ("--crate", folder.as_ref().map(|_| ".".into())),
        ("--name", folder.as_ref().map(|folder| super::package::given_name(arguments, folder))),
    ];
    choices
        .into_iter()
        .filter(|(_, value)| value.is_some())
        .for_each(|(flag, value)| add(flag, value));
    let switches = [
        ("--standalone", arguments.standalone == Some(Library::Core)),
        ("--standalone=std", arguments.standalone == Some(Library::Std)),
        ("--c", arguments.c),
        ("--python", arguments.python),
    ];
    switches.into_iter().filter(|&(_, on)| on).for_each(|(flag, _)| add(flag, None));
    format!("karush emit {}", words.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(" "))
}

/// The absolute path without links, of a file that need not exist yet.
pub fn resolved(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let from = |ancestor: &Path| {
        Some(ancestor.canonicalize().ok()?.join(path.strip_prefix(ancestor).ok()?))
    };
    path.ancestors().find_map(from).unwrap_or_else(|| path.clone())
}

/// The nearest folder above `file` that has a manifest, or else the one that it is in.
fn crate_root(file: &Path) -> PathBuf {
    let root = file.ancestors().skip(1).find(|folder| folder.join("Cargo.toml").is_file());
    root.or(file.parent()).unwrap_or(file).into()
}

/// The way from `root` to `path` if they are in one project, or else only the file's name.
fn relative(path: &Path, root: &Path) -> String {
    let path = resolved(path);
    let repository = root.ancestors().position(|folder| folder.join(".git").exists());
    let mut folders = root.ancestors().take(1 + repository.unwrap_or(0).max(1)).enumerate();
    let found = folders.find_map(|(up, folder)| {
        folder.parent()?;
        Some((up, path.strip_prefix(folder).ok()?))
    });
    let (up, rest) = found.unwrap_or((0, Path::new(path.file_name().unwrap_or_default())));
    let parts: Vec<_> = rest.iter().map(|part| part.to_string_lossy()).collect();
    "../".repeat(up) + &parts.join("/")
}

/// `word` for a shell, on one line.
fn quoted(word: &str) -> String {
    if word.chars().all(|c| c.is_alphanumeric() || "_-+=./,".contains(c)) {
        return word.into();
    }
    format!("'{}'", word.replace(char::is_control, " ").replace('\'', r"'\''"))
}
