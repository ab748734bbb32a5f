//! The interior-point method, on small dense problems that owe nothing to the compiler.

mod dense;
mod endings;
mod planted;
mod program;
mod properties;
mod state;

#[track_caller]
fn assert_close(found: &[f64], wanted: &[f64], within: f64) {
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= within * b.abs().max(1.0);
    let all_close = found.len() == wanted.len() && found.iter().zip(wanted).all(close);
    assert!(all_close, "{found:?} is not within {within} of {wanted:?}");
}
