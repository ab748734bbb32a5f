//! The algebra of the second-order cone `x₀ ≥ ‖x₁‖`, on vectors that lie in cells.
//!
//! `J = diag(1, −I)`, and `x ∘ y = (xᵀy, x₀y₁ + y₀x₁)`. The eigenvalues of `x` are `x₀ ± ‖x₁‖`.

use crate::machine::Real;
use core::cell::Cell;

/// A head `x₀` and a tail `x₁`.
#[derive(Clone, Copy)]
pub struct Lorentz<'a, R>(pub &'a [Cell<R>]);

impl<'a, R: Real> Lorentz<'a, R> {
    #[inline(always)]
    pub fn head(self) -> R {
        self.0.first().map_or(R::ZERO, Cell::get)
    }

    #[inline(always)]
    pub fn set_head(self, value: R) {
        self.0.iter().take(1).for_each(|cell| cell.set(value));
    }

    #[inline(always)]
    pub fn tail(self) -> Self {
        Self(self.0.get(1..).unwrap_or(&[]))
    }

    /// The entries beside those of `other`.
    #[inline(always)]
    pub fn zip(self, other: Self) -> impl Iterator<Item = (R, R)> + use<'a, R> {
        self.0.iter().zip(other.0).map(|(a, b)| (a.get(), b.get()))
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> R {
        self.zip(other).fold(R::ZERO, |sum, (a, b)| sum + a * b)
    }

    #[inline(always)]
    pub fn fill(self, value: R) {
        self.0.iter().for_each(|cell| cell.set(value));
    }

    /// Replaces each entry by `entry` of it and of its fellow in `other`.
    #[inline(always)]
    pub fn update(self, other: Self, entry: impl Fn(R, R) -> R) {
        self.0.iter().zip(other.0).for_each(|(a, b)| a.set(entry(a.get(), b.get())));
    }

    /// `self = factor · other`.
    #[inline(always)]
    pub fn assign(self, factor: R, other: Self) {
        self.update(other, |_, b| factor * b);
    }

    /// `self += factor · other`.
    #[inline(always)]
    pub fn add(self, factor: R, other: Self) {
        self.update(other, |a, b| a + factor * b);
    }

    /// `‖x₁‖`.
    #[inline(always)]
    pub fn radius(self) -> R {
        self.tail().dot(self.tail()).root()
    }

    /// How far `self + length · step` lies outside the cone: minus its lesser eigenvalue.
    pub fn overshoot(self, length: R, step: Self) -> R {
        let moved = self.tail().zip(step.tail()).map(|(x, step)| x + length * step);
        moved.fold(R::ZERO, |sum, x| sum + x * x).root() - (self.head() + length * step.head())
    }

    /// Raises the head if rounding has put it on the boundary. Returns the *size* `√(xᵀJx)`.
    #[inline(always)]
    pub fn keep_inside(self, epsilon: R, tiny: R) -> R {
        let radius = self.radius();
        let head = (radius + (epsilon * radius + tiny)).greater(self.head());
        self.set_head(head);
        ((head - radius) * (head + radius)).root()
    }

    /// Applies the hyperbolic rotation that takes `(1, 0)` to `(w₀, sign · w₁)`, where `wᵀJw = 1`.
    #[inline(always)]
    pub fn boost(self, w: Self, sign: R) {
        let (head, along) = (self.head(), self.tail().dot(w.tail()));
        self.set_head(w.head() * head + sign * along);
        self.tail().add(sign * head + along / (R::ONE + w.head()), w.tail());
    }

    /// `self = self ∘ other`.
    #[inline(always)]
    pub fn multiply(self, other: Self) {
        let (head, other_head) = (self.head(), other.head());
        self.set_head(self.dot(other));
        self.tail().update(other.tail(), |a, b| head * b + other_head * a);
    }

    /// Undoes [`Lorentz::multiply`], for a `divisor` of this `size`.
    #[inline(always)]
    pub fn divide(self, divisor: Self, size: R) {
        let head = (divisor.head() * self.head() - divisor.tail().dot(self.tail())) / (size * size);
        let share = R::ONE / divisor.head();
        self.set_head(head);
        self.tail().update(divisor.tail(), |a, b| (a - head * b) * share);
    }

    /// The mean and the least eigenvalue of `step`, in the frame where `self`, of this `size`, is
    /// `(1, 0)`. They are what the ratio `Δg / g` is to a bound.
    #[inline(always)]
    pub fn ratios(self, size: R, step: Self) -> (R, R) {
        let share = R::ONE / size;
        let mean = (self.head() * step.head() - self.tail().dot(step.tail())) * share;
        let along = (mean + step.head()) / (self.head() + size);
        let across = step.tail().zip(self.tail()).map(|(step, x)| step - along * x);
        let radius = across.fold(R::ZERO, |sum, x| sum + x * x).root();
        (mean * share, (mean - radius) * share)
    }
}
