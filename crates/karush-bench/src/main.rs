//! Installs the peers in a Python environment under `target`, and runs the benchmark there.
//!
//!     cargo run -p karush-bench -- --help

use std::error::Error;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::{env, fs};

const REQUIREMENTS: &str = include_str!("../requirements.txt");

fn main() -> ExitCode {
    benchmark().unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}

fn benchmark() -> Result<ExitCode, Box<dyn Error>> {
    let home = Path::new(env!("CARGO_MANIFEST_DIR"));
    let environment = home.join("../../target/bench/python");
    let (python, installed) =
        (environment.join("bin/python"), environment.join("requirements.txt"));
    if fs::read_to_string(&installed).ok().as_deref() != Some(REQUIREMENTS) {
        eprintln!("installing the peers");
        run(Command::new("python3").args(["-m", "venv"]).arg(&environment))?;
        let install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"];
        run(Command::new(&python).args(install).args(REQUIREMENTS.lines()))?;
        fs::write(installed, REQUIREMENTS)?;
    }
    let status = Command::new(python)
        .args(["-B", "-m", "bench"])
        .args(env::args_os().skip(1))
        .env("PYTHONPATH", home)
        .envs([("OMP_NUM_THREADS", "1"), ("OPENBLAS_NUM_THREADS", "1")])
        .status()?;
    Ok(if status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn run(command: &mut Command) -> Result<(), String> {
    match command.status() {
        Ok(status) if status.success() => Ok(()),
        Ok(status) => Err(format!("{command:?} ended with {status}")),
        Err(error) => Err(format!("cannot run {command:?}: {error}")),
    }
}
