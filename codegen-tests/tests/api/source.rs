//! The text that `karush emit` writes.

use clap::Parser;
use karush_cli::Console;
use karush_cli::arguments::Arguments;

/// Runs `karush emit` with `arguments`, and returns what it prints.
pub fn emit(arguments: &str) -> String {
    let Arguments { command } =
        Arguments::parse_from(format!("karush emit {arguments}").split(' '));
    let (mut out, mut log) = (Vec::new(), std::io::sink());
    karush_cli::run(&command, &mut Console { out: &mut out, log: &mut log, colour: false })
        .unwrap();
    String::from_utf8(out).unwrap()
}

#[test]
fn a_plain_function_reads_well() {
    insta::assert_snapshot!(emit("models/affine.kar"));
}

#[test]
fn a_small_solver_reads_well() {
    insta::assert_snapshot!(emit("cases/hard/closing_bounds.kar"));
}

#[test]
fn the_source_does_not_grow_with_the_horizon() {
    for model in ["cartpole", "masses"] {
        let size = |stages| emit(&format!("../examples/models/{model}.kar -D N={stages}")).len();
        let (short, long) = (size(40), size(400));
        assert!(2 * long <= 3 * short, "{model} grows from {short} to {long} bytes");
    }
}
