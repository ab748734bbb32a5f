//! The library behind the `karush` command: it runs a plan without a Rust compiler.

pub mod arguments;
pub mod data;
mod emit;
mod error;
mod explain;
mod files;
pub mod interpreter;
pub mod solve;
mod source;

use arguments::Command;
pub use error::{Error, Result};
use karush_compiler::plan::Plan;
use std::io::Write;

/// Where a command prints.
pub struct Console<'a> {
    /// Results.
    pub out: &'a mut dyn Write,
    /// Warnings and progress.
    pub log: &'a mut dyn Write,
    /// Whether diagnostics may use colour.
    pub colour: bool,
}

impl Console<'_> {
    /// Prints a result. A reader that has gone, as `head` does, is no error.
    fn print(&mut self, text: &str) -> Result<()> {
        match self.out.write_all(text.as_bytes()).and_then(|()| self.out.flush()) {
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
                Err(format!("cannot write to standard output: {error}").into())
            }
            _ => Ok(()),
        }
    }

    /// Prints a line beside the result, if anyone is listening.
    fn note(&mut self, line: &str) {
        let _ = writeln!(self.log, "{line}");
    }
}

/// Runs `command`. The answer is `false` if a model was not solved or a file is out of date.
pub fn run(command: &Command, console: &mut Console<'_>) -> Result<bool> {
    match command {
        Command::Solve(arguments) => solve::run(arguments, console),
        Command::Check(source) => Ok(Plan::new(&source.load(console)?.model).map(|_| true)?),
        Command::Explain(arguments) => explain::run(arguments, console),
        Command::Emit(arguments) => emit::run(arguments, console),
    }
}
