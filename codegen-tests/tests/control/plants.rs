//! Seeded data for the models.

use crate::{cartpole, masses, quadrotor, small_qp};
use fastrand::Rng;
use std::array::from_fn;

/// A number between `−size` and `size`.
pub fn noise(rng: &mut Rng, size: f64) -> f64 {
    size * (2.0 * rng.f64() - 1.0)
}

pub fn cartpole(rng: &mut Rng) -> cartpole::Params {
    cartpole::Params { x0: [0.5, 0.7, 0.5, 0.5].map(|size| noise(rng, size)), ..Default::default() }
}

/// A start behind the obstacle.
pub fn quadrotor(rng: &mut Rng) -> quadrotor::Params {
    let x0 = from_fn(|i| [2.0, 2.0, 0.2].get(i).unwrap_or(&0.0) + noise(rng, 0.2));
    quadrotor::Params { x0, ..Default::default() }
}

/// Six unit masses and springs between two walls, sampled twice a second.
pub fn masses(rng: &mut Rng) -> masses::Params {
    // Positions, velocities, and the forces, which stay constant.
    let rate = |z: [f64; 15]| -> [f64; 15] {
        let position = |i: usize| if i < 6 { z[i] } else { 0.0 };
        let force = [z[12], -z[12], z[13], z[14], -z[13], -z[14]];
        from_fn(|i| match i {
            0..6 => z[i + 6],
            6..12 => position(i.wrapping_sub(7)) - 2.0 * z[i - 6] + position(i - 5) + force[i - 6],
            _ => 0.0,
        })
    };
    // The matrix exponential, column by column, by Horner's rule.
    let columns: [[f64; 15]; 15] = from_fn(|j| {
        let unit: [f64; 15] = from_fn(|i| f64::from(i == j));
        (1..20).rev().fold(unit, |sum, k| from_fn(|i| unit[i] + 0.5 / f64::from(k) * rate(sum)[i]))
    });
    masses::Params {
        a: from_fn(|i| from_fn(|j| columns[j][i])),
        b: from_fn(|i| from_fn(|j| columns[12 + j][i])),
        x0: from_fn(|_| noise(rng, 1.2)),
        ..Default::default()
    }
}

pub fn small_qp(rng: &mut Rng) -> small_qp::Params {
    let mut row = |size| -> [f64; 10] { from_fn(|_| noise(rng, size)) };
    let dot = |a: &[f64; 10], b: &[f64; 10]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (root, a): ([_; 10], [_; 3]) = (from_fn(|_| row(0.6)), from_fn(|_| row(2.0)));
    let inside = row(0.4).map(|x| 0.5 + x);
    let p = from_fn(|i| from_fn(|j| dot(&root[i], &root[j]) + 0.1 * f64::from(i == j)));
    small_qp::Params { p, q: row(2.0), a, b: a.map(|row| dot(&row, &inside)) }
}
