//! Randomness that is the same in every solve.

/// A number of magnitude ½ to 1 that looks random, and depends only on its arguments.
#[inline(always)]
pub fn scatter(index: usize, round: u32) -> f64 {
    f64::from(in_single_precision(index, round))
}

/// Every such number fits `f32`, so firmware needs no software arithmetic for it.
fn in_single_precision(index: usize, round: u32) -> f32 {
    let mixed = (index as u32).wrapping_add(round << 20).wrapping_add(1).wrapping_mul(0x9e37_79b9);
    let mixed = (mixed ^ (mixed >> 15)).wrapping_mul(0x85eb_ca6b);
    let magnitude = 0.5 + f32::from((mixed >> 8) as u16) / 131_072.0;
    if mixed >> 31 == 0 { magnitude } else { -magnitude }
}
