//! The grammar of the command line.

use clap::{Args, Parser, Subcommand, ValueEnum};
use std::path::PathBuf;

/// Solves optimisation models, and compiles them to Rust, C and Python.
#[derive(Debug, Parser)]
#[command(name = "karush", version, after_help = EXIT_STATUS)]
pub struct Arguments {
    /// What to do.
    #[command(subcommand)]
    pub command: Command,
}

const EXIT_STATUS: &str =
    "Exit status: 0 solved, 1 not solved or --check found a difference, 2 bad model, data or usage";

/// A subcommand.
#[derive(Debug, Subcommand)]
pub enum Command {
    /// Solve a model at once, with no Rust compiler
    Solve(Solve),
    /// Report a model's errors and warnings
    Check(Source),
    /// Show what the compiler made of a model: sizes, fill, operations, RAM and rewrites
    Explain(Explain),
    /// Write the solver as a Rust module, or as a crate for Rust, C or Python
    Emit(Emit),
}

/// A model and its compile-time choices.
#[derive(Debug, Args)]
pub struct Source {
    /// The model file
    #[arg(value_name = "MODEL.kar")]
    pub path: PathBuf,
    /// Override a `const`
    #[arg(short = 'D', long = "define", value_name = "NAME=VALUE", value_parser = assignment)]
    pub constants: Vec<(String, String)>,
    /// Override an entry of `options`
    #[arg(long = "option", value_name = "NAME=VALUE", value_parser = assignment)]
    pub options: Vec<(String, String)>,
    /// The scalar type
    #[arg(long, default_value = "f64")]
    pub scalar: Scalar,
}

/// A floating-point type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Scalar {
    /// Double precision
    F64,
    /// Single precision
    F32,
}

/// The values of a model's parameters.
#[derive(Debug, Args)]
pub struct Data {
    /// The parameters: a JSON object from name to number or nested list (`-` reads standard input).
    /// A later file wins over an earlier one
    #[arg(long = "data", value_name = "DATA.json")]
    pub files: Vec<PathBuf>,
    /// Set one parameter to JSON, or to the contents of a CSV file. It wins over `--data`
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
}

/// The arguments of `karush solve`.
#[derive(Debug, Args)]
pub struct Solve {
    /// The model.
    #[command(flatten)]
    pub source: Source,
    /// The parameters.
    #[command(flatten)]
    pub data: Data,
    /// Start from these variables: a JSON object, or an earlier `--json` result
    #[arg(long, value_name = "GUESS.json")]
    pub guess: Option<PathBuf>,
    /// How closely the optimality conditions must hold
    #[arg(long, value_name = "X", value_parser = positive, allow_hyphen_values = true)]
    pub tolerance: Option<f64>,
    /// The most iterations to take
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    pub max_iterations: Option<u32>,
    /// The iteration at which to give up further starts after a failure; 0 for none
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    pub restart_limit: Option<u32>,
    /// Print a line for each iteration to standard error
    #[arg(long)]
    pub log: bool,
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
    /// Factor with pivoting, to tell a hard problem from a bad pivot order
    #[arg(long)]
    pub pivoting: bool,
}

/// The arguments of `karush explain`.
#[derive(Debug, Args)]
pub struct Explain {
    /// The model.
    #[command(flatten)]
    pub source: Source,
    /// The parameters at which to look for dependent equalities.
    #[command(flatten)]
    pub data: Data,
    /// Also write a page with pictures of the matrix and its factor
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
}

/// The arguments of `karush emit`.
#[derive(Debug, Args)]
#[command(group = clap::ArgGroup::new("destination"))]
pub struct Emit {
    /// The model.
    #[command(flatten)]
    pub source: Source,
    /// Write the module to this file instead of standard output
    #[arg(short, long, value_name = "FILE.rs", group = "destination")]
    pub output: Option<PathBuf>,
    /// Include the runtime, so that the module needs only libm
    #[arg(
        long,
        value_name = "LIBRARY",
        num_args = 0..=1,
        require_equals = true,
        default_missing_value = "core"
    )]
    pub standalone: Option<Library>,
    /// The name under which your crate depends on `karush`
    #[arg(long, value_name = "NAME", conflicts_with_all = ["standalone", "folder"])]
    pub runtime: Option<String>,
    /// Write nothing, and fail if what is on disk differs
    #[arg(long, requires = "destination")]
    pub check: bool,
    /// Write a whole crate, runtime included, to this folder
    #[arg(long = "crate", value_name = "DIR", group = "destination")]
    pub folder: Option<PathBuf>,
    /// The name of the crate, the prefix in C and the module in Python [default: the folder's]
    #[arg(long, requires = "folder", conflicts_with = "output")]
    pub name: Option<String>,
    /// Make the crate a static library with a C header
    #[arg(long, requires = "folder", conflicts_with = "output")]
    pub c: bool,
    /// Make the crate a Python package for `pip install DIR`
    #[arg(long, requires = "folder", conflicts_with = "output")]
    pub python: bool,
}

/// The part of Rust's library that standalone code may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Library {
    /// Builds anywhere
    Core,
    /// Adds `boxed`, and picks AVX2 at run time
    Std,
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=').map(|(name, value)| (name.trim(), value.trim())) {
        Some((name, value)) if !name.is_empty() && !value.is_empty() => {
            Ok((name.into(), value.into()))
        }
        _ => Err("expected NAME=VALUE"),
    }
}

fn positive(text: &str) -> Result<f64, &'static str> {
    let value = text.parse().ok().filter(|&value: &f64| value > 0.0 && value.is_finite());
    value.ok_or("expected a positive number")
}
