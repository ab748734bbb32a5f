//! What `karush emit` does to files. The scripts in `.ci/checks` build and run what it writes.

use crate::{CLIP, Folder};
use std::fs::{self, File};
use std::time::SystemTime;

#[test]
fn check_fails_while_the_file_is_missing_or_stale() {
    let folder = Folder::with(CLIP);
    let status =
        |arguments: &str| folder.run(&format!("emit model.kar -o src/clip.rs{arguments}")).status;
    assert_eq!((status(" --check"), folder.path("src").exists()), (1, false));
    assert_eq!([status(""), status(" --check"), status(" --check -D N=3")], [0, 0, 1]);

    let written = folder.read("src/clip.rs");
    folder.write("src/clip.rs", written.replace('\n', "\r\n"));
    assert_eq!(status(" --check"), 0);
    folder.write("model.kar", CLIP.replace("1.0", "2.0"));
    assert_eq!(status(" --check"), 1);
    folder.refuses("emit model.kar --check", &["--output"]);
}

#[test]
fn the_header_regenerates_the_file_from_the_root_of_its_crate() {
    let folder = Folder::with("");
    folder.write("Cargo.toml", "");
    folder.write("models/clip.kar", CLIP);
    let [model, output] =
        ["models/clip.kar", "src/clip.rs"].map(|name| folder.path(name).display().to_string());
    assert_eq!(
        folder.run(&format!("emit --standalone -o {output} {model} --scalar f32 -D N=3")).status,
        0
    );

    let written = folder.read("src/clip.rs");
    let command = written.lines().find_map(|line| line.strip_prefix("//     karush ")).unwrap();
    assert_eq!(command, "emit models/clip.kar -D N=3 --scalar f32 -o src/clip.rs --standalone");
    assert_eq!(folder.run(&format!("{command} --check")).status, 0);
    assert!(
        !written.contains(folder.0.path().to_str().unwrap())
            && !written.contains(env!("CARGO_MANIFEST_DIR"))
    );
}

#[test]
fn an_unchanged_file_is_not_touched_and_a_bad_model_damages_nothing() {
    let folder = Folder::with(CLIP);
    folder.run("emit model.kar -o clip.rs");
    let (path, written) = (folder.path("clip.rs"), folder.read("clip.rs"));
    File::options().write(true).open(&path).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
    assert_eq!(folder.run("emit model.kar -o clip.rs").status, 0);
    folder.refuses("emit model.kar -o clip.rs -D N=-1", &[]);
    folder.refuses("emit model.kar -o ./model.kar", &["would replace the input"]);
    folder.refuses("emit model.kar -o clip.rs/inner.rs", &["cannot write"]);
    assert_eq!(fs::metadata(&path).unwrap().modified().unwrap(), SystemTime::UNIX_EPOCH);
    assert_eq!((folder.read("clip.rs"), folder.read("model.kar")), (written, CLIP.into()));
}

#[test]
fn no_output_replaces_an_included_file_or_a_table() {
    let folder = Folder::with("include \"part.kar\"; output y = W;");
    let inputs = [("part.kar", "const W = 1;"), ("w.csv", "2")];
    inputs.iter().for_each(|(name, text)| folder.write(name, text));
    for (name, text) in inputs {
        for command in ["emit model.kar -D W=w.csv -o", "explain model.kar -D W=w.csv --html"] {
            folder.refuses(&format!("{command} {name}"), &["would replace the input", name]);
        }
        assert_eq!(folder.read(name), text);
    }
}

#[cfg(unix)]
#[test]
fn a_file_is_replaced_whole_and_keeps_its_links_and_mode() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::with(CLIP);
    folder.write("real.rs", "old");
    fs::set_permissions(folder.path("real.rs"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("real.rs", folder.path("link.rs")).unwrap();
    let reader = File::open(folder.path("real.rs")).unwrap();

    assert_eq!(folder.run("emit model.kar -o link.rs").status, 0);
    assert_eq!(std::io::read_to_string(reader).unwrap(), "old");
    assert!(
        folder.path("link.rs").is_symlink() && folder.read("real.rs").contains("pub struct Params")
    );
    assert_eq!(fs::metadata(folder.path("real.rs")).unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(fs::read_dir(&folder.0).unwrap().count(), 3);
}

#[test]
fn standalone_code_holds_only_the_runtime_that_it_needs() {
    let standalone = |model| Folder::with(model).run("emit model.kar --standalone").out;
    let (solver, function) = (standalone(CLIP), standalone("param p; output y = 2 * p;"));
    let check = |code: &str, kept: &[&str], dropped: &[&str]| {
        kept.iter().for_each(|text| assert!(code.contains(text), "`{text}` is missing"));
        dropped.iter().for_each(|text| assert!(!code.contains(text), "`{text}` is there"));
    };
    let of_solvers = ["pub struct Solver", "mod line_search", "mod barrier"];
    let of_neither =
        ["#[test]", "feature = \"std\"", "struct Players", "struct DualNewton", "fn sin_cos"];
    check(&solver, &of_solvers, &[&of_neither[..], &["pub struct Evaluator"]].concat());
    check(&function, &["pub struct Evaluator"], &[&of_neither[..], &of_solvers].concat());
    check(&standalone("param p; output y = sin(p);"), &["fn sin_cos"], &["fn softplus"]);
    check(&solver, &["pub fn solve_with"], &["pub fn ln_1p", "mod lanewise"]);
    let game = standalone("var x; var y; minmax x * y; minimizer(x); maximizer(y);");
    check(&game, &["pub struct Solver"], &["mod line_search", "mod hessian"]);
    check(&function, &["Product("], &["fn pass_up", "SubtractProduct("]);
}

#[test]
fn a_crate_never_overwrites_the_files_of_another() {
    let folder = Folder::with(CLIP);
    folder.write("mine/src/lib.rs", "// mine");
    folder.refuses("emit model.kar --crate mine", &["lib.rs` was not written by Karush"]);
    assert_eq!(
        (folder.read("mine/src/lib.rs").as_str(), folder.path("mine/Cargo.toml").exists()),
        ("// mine", false)
    );

    let status = |flags: &str| folder.run(&format!("emit model.kar --crate clip {flags}")).status;
    assert_eq!(
        ["--c", "--c --check", "--c --python --check", "--c --python"].map(status),
        [0, 0, 1, 0]
    );
}

#[test]
fn names_that_cannot_work_are_refused() {
    let folder = Folder::with("param int; param int_; param _p; output y = int + int_ + _p;");
    folder.refuses("emit model.kar --crate f --c", &["`int` and `int_` would both be `int_` in C"]);
    folder.refuses("emit model.kar --crate f --python", &["`_p`"]);
    folder.refuses("emit model.kar --crate 2fast", &["`2fast`", "--name"]);
    folder.refuses("emit model.kar --crate numpy --python", &["`numpy`", "--name"]);
    folder.refuses("emit model.kar --c", &["--crate"]);
}
