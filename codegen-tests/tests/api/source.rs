//! The text that `karush emit` writes.

use clap::Parser;
use karush_cli::Console;
use karush_cli::arguments::Arguments;

/// Runs `karush emit` with `arguments`, and returns what it prints if it succeeds.
fn emit(arguments: &str) -> Option<String> {
    let Arguments { command } =
        Arguments::parse_from(format!("karush emit {arguments}").split(' '));
    let (mut out, mut log) = (Vec::new(), std::io::sink());
    let done =
        karush_cli::run(&command, &mut Console { out: &mut out, log: &mut log, colour: false });
    done.unwrap().then(|| String::from_utf8(out).unwrap())
}

#[test]
fn a_plain_function_reads_well() {
    insta::assert_snapshot!(emit("models/affine.kar").unwrap());
}

#[test]
fn the_checked_in_module_is_up_to_date() {
    let command = "models/disc.kar -o src/checked_in.rs";
    assert!(emit(&format!("{command} --check")).is_some(), "run `karush emit {command}`");
}

#[test]
fn the_source_does_not_grow_with_the_horizon() {
    for model in ["cartpole", "masses"] {
        let size =
            |stages| emit(&format!("../examples/models/{model}.kar -D N={stages}")).unwrap().len();
        let (short, long) = (size(40), size(400));
        assert!(2 * long <= 3 * short, "{model} grows from {short} to {long} bytes");
    }
}
