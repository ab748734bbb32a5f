//! The `karush` command.

use clap::Parser;
use karush_cli::Console;
use karush_cli::arguments::Arguments;
use std::io::{IsTerminal, Write, stderr, stdout};
use std::process::ExitCode;

fn main() -> ExitCode {
    let Arguments { command } = Arguments::parse();
    let colour =
        stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|v| v.is_empty());
    let mut console = Console { out: &mut stdout(), log: &mut stderr(), colour };
    match karush_cli::run(&command, &mut console) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(error) => {
            let _ = write!(stderr(), "{error}");
            ExitCode::from(2)
        }
    }
}
