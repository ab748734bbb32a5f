//! Runs each example. An example checks its own result, and fails if that is wrong.

use std::process::Command;

fn run(program: &str, plot: Option<&str>) {
    let folder = tempfile::tempdir().unwrap();
    let output = Command::new(program).current_dir(&folder).output().unwrap();
    let [out, log] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{out}{log}");
    if let Some(name) = plot {
        let picture = std::fs::read_to_string(folder.path().join(format!("{name}.svg"))).unwrap();
        assert!(picture.trim_end().ends_with("</svg>"));
    }
}

/// One test for each example. `true` says that it writes a plot of its own name.
macro_rules! examples {
    ($($name:ident: $plots:literal,)*) => {$(
        #[test]
        fn $name() {
            let program = env!(concat!("CARGO_BIN_EXE_", stringify!($name)));
            run(program, $plots.then_some(stringify!($name)));
        }
    )*};
}

examples! {
    analytic_center: true,
    cartpole: false,
    chauffeur: true,
    estimation: true,
    identification: true,
    lmi_center: false,
    market: true,
    multistart: true,
    network_flow: false,
    neural_mpc: true,
    optimal_control: true,
    output_feedback: true,
    robust_regression: true,
    rocket_landing: true,
}
