//! Turns each `//> {json}` line of `cases/*/*.kar` into a test, with a solver compiled for it,
//! and likewise some of the random programs.

#[path = "tests/programs/writer.rs"]
mod writer;

use serde_json::Value;
use std::collections::BTreeMap;
use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// The random programs that are compiled.
const SEEDS: [u64; 3] = [26, 35, 54];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=cases");
    let mut code = String::new();
    for folder in entries(Path::new("cases"))? {
        writeln!(code, "mod {} {{", stem(&folder))?;
        for file in entries(&folder)? {
            let path = format!("cases/{}/{}.kar", stem(&folder), stem(&file));
            writeln!(code, "mod {} {{\n{}}}", stem(&file), tests(&path)?)?;
        }
        writeln!(code, "}}")?;
    }
    let folder = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(folder.join("cases.rs"), code)?;
    Ok(fs::write(folder.join("programs.rs"), SEEDS.map(program).concat())?)
}

fn program(seed: u64) -> String {
    format!(
        "karush::solver!(mod model_{seed} {{ {} }});
        #[test] fn generated_{seed}() {{ check_generated::<model_{seed}::Model>({seed}); }}\n",
        writer::model(seed)
    )
}

fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths =
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

/// The tests of one file. Runs with the same compile-time arguments share a solver.
fn tests(path: &str) -> Result<String, Box<dyn Error>> {
    let (text, mut code, mut modules) = (fs::read_to_string(path)?, String::new(), BTreeMap::new());
    for (line, case) in
        (1..).zip(text.lines()).filter_map(|(n, text)| Some((n, text.strip_prefix("//>")?)))
    {
        let definition = definition(path, &serde_json::from_str::<Value>(case)?["args"]);
        let module = modules.entry(definition).or_insert_with(|| format!("model_{line}"));
        writeln!(
            code,
            "#[test] fn line_{line}() {{ crate::check::<{module}::Model>({path:?}, {case:?}); }}"
        )?;
    }
    if modules.is_empty() {
        return Err(format!("{path} has no `//>` line").into());
    }
    for (definition, module) in modules {
        writeln!(code, "karush::solver!(mod {module}{definition});")?;
    }
    Ok(code)
}

/// What follows a module's name in `solver!`, to compile `path` as the command line would.
fn definition(path: &str, arguments: &Value) -> String {
    let words: Vec<&str> =
        arguments.as_array().into_iter().flatten().filter_map(Value::as_str).collect();
    let values = |flag| words.windows(2).filter(move |pair| pair[0] == flag).map(|pair| pair[1]);
    let generics = values("--scalar").chain(values("-D")).collect::<Vec<_>>().join(", ");
    match values("--option").map(|option| format!("{option};")).collect::<Vec<_>>().as_slice() {
        [] => format!("<{generics}> = {path:?}"),
        options => {
            format!("<{generics}> {{ include {path:?}; options {{ {} }} }}", options.join(" "))
        }
    }
}
