//! The operation counts that `docs/kernels.md` states.

use super::kernel_of;

/// The operations for one step of the example's `ode` as written and simplified, and for its
/// Jacobian and Hessian.
fn operations(example: &str, states: usize, controls: usize) -> [usize; 3] {
    let path = format!("{}/../../examples/models/{example}.kar", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(path).unwrap();
    let constants = &text[..text.find("\nparam").unwrap()];
    let ode = &text[text.find("fn ode").unwrap()..text.find("const WEIGHT").unwrap()];
    let inputs = format!("param x: [{states}]; param u: [{controls}];");
    let step = kernel_of(&format!("{constants}\n{inputs} {ode} output next = rk4(ode, DT, x, u);"));
    let (values, derivatives) =
        (step.compiled(), step.differentiate(step.inputs).kernel.compiled());
    [values.operations() + values.saved, values.operations(), derivatives.operations()]
}

#[test]
fn runge_kutta_steps_stay_cheap() {
    assert_eq!(
        [operations("cartpole", 4, 1), operations("quadrotor", 12, 4)],
        [[77, 77, 552], [207, 168, 2386]]
    );
}
