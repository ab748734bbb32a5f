//! Randomness that is the same in every solve.

/// A number of magnitude ½ to 1 that looks random, and depends only on its arguments.
pub fn scatter(index: usize, round: u32) -> f64 {
    let mixed = (index as u32).wrapping_add(round << 20).wrapping_add(1).wrapping_mul(0x9e37_79b9);
    let mixed = (mixed ^ (mixed >> 15)).wrapping_mul(0x85eb_ca6b);
    let magnitude = 0.5 + f64::from((mixed >> 8) & 0xffff) / 131_072.0;
    if mixed >> 31 == 0 { magnitude } else { -magnitude }
}
