//! Reading and writing files.

use crate::{Error, Result};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

/// The largest input. It stops an endless one, such as a device, from filling the memory.
const MAX_BYTES: u64 = 256 << 20;

/// The text of the file at `path`, or with `-` of standard input.
pub fn read(path: &Path) -> Result<String> {
    try_read(path).map_err(|error| Error::io("read", path, &error))
}

/// The same, with an error that does not name the file.
pub fn try_read(path: &Path) -> io::Result<String> {
    let source: Box<dyn Read> =
        if path == Path::new("-") { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let mut bytes = Vec::new();
    source.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    let refusal = match bytes.as_slice() {
        _ if bytes.len() as u64 > MAX_BYTES => "it is larger than 256 MiB",
        [b'P', b'K', 3, 4, ..] => "it is a workbook or an archive; save the numbers as CSV",
        [0x93, b'N', b'U', b'M', ..] => "it is a NumPy binary; save it with `numpy.savetxt`",
        [0x1F, 0x8B, ..] => "it is compressed; unpack it first",
        _ => return Ok(karush_compiler::text::decode(&bytes)),
    };
    Err(io::Error::other(refusal))
}

/// Refuses an `output`, given with `flag`, that is one of `inputs`: an easy slip, and a costly one.
pub fn refuse_input(flag: &str, output: &Path, inputs: &[PathBuf]) -> Result<()> {
    let Ok(target) = output.canonicalize() else { return Ok(()) };
    if inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == target)) {
        return Err(format!("`{flag}` would replace the input `{}`", output.display()).into());
    }
    Ok(())
}

/// Whether the file at `path` holds `text`. Git may have changed its line ends.
pub fn holds(path: &Path, text: &str) -> bool {
    path.is_file()
        && fs::read_to_string(path).is_ok_and(|found| found.replace("\r\n", "\n") == text)
}

/// Makes the file at `path` hold `text`. Readers see the old text or the new, never a part.
pub fn write(path: &Path, text: &str) -> Result<()> {
    if holds(path, text) {
        return Ok(());
    }
    replace(path, text).map_err(|error| Error::io("write", path, &error))
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        // Renaming would replace the device or the pipe itself.
        return fs::write(path, text);
    }
    // A link keeps pointing at the file that it did.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().unwrap_or(&path);
    fs::create_dir_all(folder)?;
    let mut file = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    if let Some(metadata) = existing {
        file.as_file().set_permissions(metadata.permissions())?;
    }
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all()?;
    file.persist(&path)?;
    Ok(())
}
