//! Seeded random numbers, so that each run of an example prints the same.

pub use fastrand::Rng;

/// A sample of the standard normal distribution, by Box and Muller's transform.
pub fn normal(random: &mut Rng) -> f64 {
    let radius = (-2.0 * (1.0 - random.f64()).ln()).sqrt();
    radius * (std::f64::consts::TAU * random.f64()).cos()
}
