//! What the examples share.

pub mod plot;
pub mod random;

/// How an example ends.
pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Prints the largest of `errors`, and fails if it is above `limit` or NaN.
pub fn check(what: &str, errors: impl IntoIterator<Item = f64>, limit: f64) -> Outcome {
    let worst =
        errors.into_iter().map(f64::abs).max_by(f64::total_cmp).ok_or("nothing to check")?;
    println!("{what}: {worst:.1e}");
    if worst <= limit { Ok(()) } else { Err(format!("{what} is above {limit:.1e}").into()) }
}
