//! The `karush` command, run as a user runs it.

mod data;
mod emit;
mod explain;
mod fuzz;
mod loops;
mod solve;
mod textbook;

use serde_json::Value;
use std::fs;
use std::path::PathBuf;
use std::process::Command;
use tempfile::TempDir;

/// The nearest point to `target` below `cap`.
const CLIP: &str = "
const N = 2;
param target: [N];
param cap = 1.0;
var x: [N];
minimize sum_squares(x - target);
subject_to { floor: x >= -5; limit: x <= cap; }
output total = sum(x);
";

/// A scratch folder to run commands in.
struct Folder(TempDir);

/// What a command left behind.
#[derive(Debug)]
struct Run {
    status: i32,
    out: String,
    log: String,
}

impl Folder {
    /// A folder with this `model.kar`.
    fn with(model: impl AsRef<[u8]>) -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("model.kar", model);
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs `karush` with `arguments`, which spaces separate.
    fn run(&self, arguments: &str) -> Run {
        let mut command = Command::new(env!("CARGO_BIN_EXE_karush"));
        let output = command.args(arguments.split(' ')).current_dir(&self.0).output().unwrap();
        let [out, log] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Run { status: output.status.code().unwrap(), out, log }
    }

    /// The result of `karush solve model.kar --json` and `arguments`, whose exit status must match it.
    fn solve(&self, arguments: &str) -> Value {
        let run = self.run(format!("solve model.kar --json {arguments}").trim_end());
        let result: Value = serde_json::from_str(&run.out).unwrap_or_else(|_| panic!("{run:?}"));
        assert_eq!(run.status, i32::from(result["status"] != "solved"));
        result
    }

    /// Asserts that the command is refused, with a message that holds each of `fragments`.
    #[track_caller]
    fn refuses(&self, arguments: &str, fragments: &[&str]) {
        let Run { status, out, log } = self.run(arguments);
        assert_eq!((status, out.as_str()), (2, ""), "{arguments}: {log}");
        fragments
            .iter()
            .for_each(|fragment| assert!(log.contains(fragment), "no {fragment:?} in: {log}"));
    }
}

#[track_caller]
fn assert_close(found: &Value, wanted: &[f64], within: f64) {
    let items = found.as_array().map_or(std::slice::from_ref(found), Vec::as_slice);
    let is_close =
        |(item, wanted): (&Value, &f64)| (item.as_f64().unwrap() - wanted).abs() <= within;
    assert!(
        items.len() == wanted.len() && items.iter().zip(wanted).all(is_close),
        "{found} is not {wanted:?}"
    );
}
