//! The contracts of the generated API.

mod allocation;
mod cones;
mod memory;
mod module;
mod review;
mod sensitivity;
mod source;
mod starts;

use codegen_tests::cart;

/// A start from which the force is at its limit for some stages.
fn far() -> cart::Params {
    cart::Params { x0: [-3.0, 0.0], ..Default::default() }
}

/// A start too fast to stop before the wall.
fn doomed() -> cart::Params {
    cart::Params { x0: [0.0, 3.0], ..Default::default() }
}

#[track_caller]
fn assert_close(found: &[f64], wanted: &[f64], within: f64) {
    let close = found.len() == wanted.len()
        && found.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= within);
    assert!(close, "{found:?} is not within {within} of {wanted:?}");
}
