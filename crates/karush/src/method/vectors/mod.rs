//! The vectors of the method, as views of the problem's workspace.
//!
//! No access can panic. In generated code every offset is a constant, so the checks fold away.

mod precision;
mod scatter;
mod sweep;
pub mod terms;

use crate::machine::{LANES, Machine, Number, Pack, Real, rolled};
use crate::problem::{Layout, Problem};
use core::cell::Cell;
use core::ops::Range;
pub use precision::{Precision, precision, root};
pub use scatter::scatter;
use sweep::WIDTH;
pub use sweep::{greatest, largest, or, packs, total, total_log};

/// The vectors. Each has the layout `[variables | inequality rows | equality rows]`.
///
/// An entry is *pinned* when its bounds are equal. Equality rows are, and so is the padding, at 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vector {
    /// The variables `x`, and for each row the slack `s` that `c(x)` should equal.
    Point,
    /// The multipliers `y` of the rows. Between solves, those of the variables' bounds too.
    Multiplier,
    /// The lower bounds.
    Lower,
    /// The upper bounds.
    Upper,
    /// The multipliers `z` of the lower bounds: positive, or 0 where absent or pinned.
    LowerDual,
    /// Likewise for the upper bounds.
    UpperDual,
    /// The reciprocal distance to the lower bound, or 0.
    LowerNearness,
    /// Likewise for the upper bound.
    UpperNearness,
    /// The step of `LowerDual`. While a system is solved, the part of it that is known before.
    LowerStep,
    /// Likewise for `UpperDual`.
    UpperStep,
    /// The reciprocal of the typical size, or 0 for a row that is off.
    Weight,
    /// `∇f`.
    Gradient,
    /// `c(x)`.
    Values,
    /// `∇f + Jᵀy` for the variables, `c(x) − s` for the rows.
    Residual,
    /// The barrier's curvature `Σ` for a variable; `1/Σ` for a slack, or 0 if it is pinned.
    Barrier,
    /// The part of the diagonal that does not change with the iterate.
    Base,
    /// The diagonal of the last factorisation.
    Diagonal,
    /// The step of `Point`, or for a pinned row that of `Multiplier`.
    Step,
    /// The point on trial. Once it is accepted, the point before it.
    Trial,
    /// `c` at the point on trial.
    TrialValues,
    /// The right-hand side of the system being refined, or the [`terms`] of a product.
    Target,
    /// Free for any step's own use.
    Scratch,
    /// Likewise.
    Spare,
    /// The `Point` of the best iterate of this solve.
    BestPoint,
    /// Its `Multiplier`, with those of the variables' bounds.
    BestMultiplier,
}

const VECTORS: usize = Vector::BestMultiplier as usize + 1;

/// The numbers that one solve leaves for the next.
#[derive(Clone, Copy, Debug)]
pub enum Kept {
    /// 1 if a warm start may use the iterate, else 0.
    Usable,
    /// 1 if it is a solution, else 0. An attempt that does not start from it clears this.
    Solved,
    /// The mean product of a multiplier and its distance.
    MeanGap,
    /// The scale of the cost.
    CostScale,
}

/// The cells that all vectors and kept numbers take.
pub const fn len(layout: &Layout) -> usize {
    VECTORS * layout.len() + LANES
}

/// The vectors that belong to the lower bounds, or to the upper ones.
#[derive(Clone, Copy, Debug)]
pub struct Side {
    /// The bounds.
    pub bound: Vector,
    /// Their multipliers.
    pub dual: Vector,
    /// The reciprocal distances to them.
    pub nearness: Vector,
    /// The step of the multipliers.
    pub step: Vector,
    /// How the distance changes with the point: 1 or −1.
    pub sign: f64,
}

/// The lower side, then the upper.
pub const SIDES: [Side; 2] = {
    use Vector::*;
    [
        Side { bound: Lower, dual: LowerDual, nearness: LowerNearness, step: LowerStep, sign: 1.0 },
        Side {
            bound: Upper,
            dual: UpperDual,
            nearness: UpperNearness,
            step: UpperStep,
            sign: -1.0,
        },
    ]
};

/// The workspace of `problem`.
#[inline(always)]
pub fn view<P: Problem>(problem: &P) -> View<'_, P::Machine> {
    View::new(problem.machine(), problem.layout(), problem.workspace())
}

/// `packed!(problem, |v| …)` runs a block over packs, on the widest instructions. The view `v` is
/// made inside, where its offsets are constants.
macro_rules! packed {
    ($problem:expr, |$view:ident| $body:expr) => {{
        let problem = $problem;
        $crate::machine::widest!(problem.machine(), |machine| {
            let $view =
                $crate::method::vectors::View::new(machine, problem.layout(), problem.workspace());
            $body
        })
    }};
}
pub(super) use packed;

/// A workspace with its layout. Hot loops read it in packs; rare ones, for smaller code, in `f64`s.
#[derive(Clone, Copy)]
pub struct View<'a, M: Machine> {
    machine: M,
    cells: &'a [Cell<M::Real>],
    len: usize,
    first_inequality: usize,
    first_equality: usize,
    /// Whether any variable can have a finite bound.
    pub bounded: bool,
}

impl<'a, M: Machine> View<'a, M> {
    /// The constants of the scalar type.
    pub const PRECISION: Precision = Precision::of::<M::Real>();

    /// A view of `cells`.
    #[inline(always)]
    pub fn new(machine: M, layout: Layout, cells: &'a [Cell<M::Real>]) -> Self {
        Self {
            machine,
            cells,
            len: layout.len(),
            first_inequality: layout.first_inequality(),
            first_equality: layout.first_equality(),
            bounded: layout.bounded,
        }
    }

    /// Every entry.
    #[inline(always)]
    pub fn all(&self) -> Range<usize> {
        0..self.len
    }

    /// The variables.
    #[inline(always)]
    pub fn variables(&self) -> Range<usize> {
        0..self.first_inequality
    }

    /// The inequality rows.
    #[inline(always)]
    pub fn inequalities(&self) -> Range<usize> {
        self.first_inequality..self.first_equality
    }

    /// The equality rows.
    #[inline(always)]
    pub fn equalities(&self) -> Range<usize> {
        self.first_equality..self.len
    }

    /// Both kinds of row.
    #[inline(always)]
    pub fn rows(&self) -> Range<usize> {
        self.first_inequality..self.len
    }

    /// The variables and the slacks.
    #[inline(always)]
    pub fn movable(&self) -> Range<usize> {
        0..self.first_equality
    }

    /// The entries that can have a barrier.
    #[inline(always)]
    pub fn barred(&self) -> Range<usize> {
        if self.bounded { self.movable() } else { self.inequalities() }
    }

    /// A whole vector.
    #[inline(always)]
    pub fn cells(&self, vector: Vector) -> &'a [Cell<M::Real>] {
        let first = vector as usize * self.len;
        self.cells.get(first..first + self.len).unwrap_or(&[])
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn splat(&self, value: f64) -> M::Pack {
        self.machine.splat(M::Real::of(value))
    }

    /// The pack at `at` of a vector that repeats these values.
    #[inline(always)]
    pub fn repeating(&self, [a, b, c, d]: [f64; LANES], at: usize) -> M::Pack {
        let lanes = [M::Real::of(a), M::Real::of(b), M::Real::of(c), M::Real::of(d)];
        if WIDTH == 1 { self.machine.splat(lanes[at % LANES]) } else { self.machine.pack(lanes) }
    }

    /// The pack at `at` of the vector whose entries are `scatter(i, round)`.
    #[inline(always)]
    pub fn scattered(&self, at: usize, round: u32) -> M::Pack {
        let entry = |lane| M::Real::of(scatter(at + lane, round));
        match WIDTH {
            1 => self.machine.splat(entry(0)),
            _ => self.machine.pack([entry(0), entry(1), entry(2), entry(3)]),
        }
    }

    #[inline(always)]
    fn lanes(&self, vector: Vector, at: usize) -> Option<&'a [Cell<M::Real>; LANES]> {
        self.cells.get(vector as usize * self.len + at..)?.first_chunk()
    }

    #[inline(always)]
    fn cell(&self, vector: Vector, i: usize) -> Option<&'a Cell<M::Real>> {
        self.cells.get(vector as usize * self.len + i)
    }

    /// The pack that starts at `at`.
    #[inline(always)]
    pub fn load(&self, vector: Vector, at: usize) -> M::Pack {
        if WIDTH == 1 {
            return self.machine.splat(self.cell(vector, at).map_or(M::Real::ZERO, Cell::get));
        }
        match self.lanes(vector, at) {
            Some(lanes) => self.machine.load(lanes),
            None => self.splat(0.0),
        }
    }

    /// Writes the pack that starts at `at`.
    #[inline(always)]
    pub fn store(&self, vector: Vector, at: usize, pack: M::Pack) {
        if WIDTH == 1 {
            self.cell(vector, at).into_iter().for_each(|cell| cell.set(pack.lanes()[0]));
        } else if let Some(lanes) = self.lanes(vector, at) {
            pack.store(lanes);
        }
    }

    /// Which entries of the pack at `at` are pinned.
    #[inline(always)]
    pub fn pinned(&self, at: usize) -> <M::Pack as Number>::Mask {
        self.load(Vector::Lower, at).equals(self.load(Vector::Upper, at))
    }

    /// `point` moved within the bounds of the pack at `at`. A NaN stays one.
    #[inline(always)]
    pub fn clamp(&self, point: M::Pack, at: usize) -> M::Pack {
        self.load(Vector::Upper, at).lesser(self.load(Vector::Lower, at).greater(point))
    }

    /// Whether `mask` holds in some lane.
    #[inline(always)]
    pub fn any(&self, mask: <M::Pack as Number>::Mask) -> bool {
        M::Pack::any(mask)
    }

    /// Whether the bounds of entry `i` are equal.
    #[inline]
    pub fn is_pinned(&self, i: usize) -> bool {
        self.get(Vector::Lower, i) == self.get(Vector::Upper, i)
    }

    /// The sizes of the variables at `at`: their typical ones, or their magnitudes if those are more.
    #[inline(always)]
    pub fn size(&self, at: usize) -> M::Pack {
        let typical = self.splat(1.0) / self.load(Vector::Weight, at);
        typical.greater(self.load(Vector::Point, at).magnitude())
    }

    /// [`View::size`] of one variable.
    #[cfg_attr(not(target_os = "none"), inline)]
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn size_of(&self, i: usize) -> f64 {
        (1.0 / self.get(Vector::Weight, i)).greater(self.get(Vector::Point, i).abs())
    }

    /// How far a row of `values` is beyond its bounds: negative within them, and 0 if it is off.
    #[cfg_attr(not(target_os = "none"), inline)]
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn excess(&self, values: Vector, row: usize) -> f64 {
        let value = self.get(values, row);
        let excess =
            (self.get(Vector::Lower, row) - value).max(value - self.get(Vector::Upper, row));
        if self.get(Vector::Weight, row) == 0.0 { 0.0 } else { excess }
    }

    /// The bound that entry `i` approaches at this `rate`.
    #[inline]
    pub fn bound_ahead(&self, i: usize, rate: f64) -> f64 {
        self.get(if rate > 0.0 { Vector::Upper } else { Vector::Lower }, i)
    }

    /// Sets a part of `vector` to `value`.
    #[inline(always)]
    pub fn fill(&self, vector: Vector, part: Range<usize>, value: f64) {
        for at in packs(part) {
            self.store(vector, at, self.splat(value));
        }
    }

    /// Copies a part of `source` to `target`.
    #[inline(always)]
    pub fn copy(&self, target: Vector, source: Vector, part: Range<usize>) {
        for at in packs(part) {
            self.store(target, at, self.load(source, at));
        }
    }

    /// One entry.
    #[inline(always)]
    pub fn get(&self, vector: Vector, i: usize) -> f64 {
        read(self.cells, vector as usize * self.len + i)
    }

    /// Writes one entry.
    #[inline(always)]
    pub fn set(&self, vector: Vector, i: usize, value: f64) {
        write(self.cells, vector as usize * self.len + i, value);
    }

    /// Writes `entry(i)` to each entry in a part of `vector`.
    #[inline]
    pub fn assign(&self, vector: Vector, part: Range<usize>, entry: impl Fn(usize) -> f64) {
        rolled(part).for_each(|i| self.set(vector, i, entry(i)));
    }

    /// The inner product of a part of two vectors.
    #[cfg_attr(not(target_os = "none"), inline)]
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn dot(&self, a: Vector, b: Vector, part: Range<usize>) -> f64 {
        rolled(part).map(|i| self.get(a, i) * self.get(b, i)).sum()
    }

    /// A number from the last solve.
    #[inline(always)]
    pub fn kept(&self, which: Kept) -> f64 {
        self.get(Vector::BestMultiplier, self.len + which as usize)
    }

    /// Leaves a number for the next solve.
    #[inline(always)]
    pub fn keep(&self, which: Kept, value: f64) {
        self.set(Vector::BestMultiplier, self.len + which as usize, value);
    }

    /// Zeroes everything, as in a new solver, except the best iterate.
    #[cold]
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn wipe(&self) {
        let best = Vector::BestPoint as usize * self.len..VECTORS * self.len;
        let others = self.cells.iter().enumerate().filter(|(at, _)| !best.contains(at));
        others.for_each(|(_, cell)| cell.set(M::Real::ZERO));
    }
}

/// Firmware calls this, like other helpers that compute in `f64`: each operation on one is a call
/// there anyway, and takes much code to set up.
#[cfg_attr(not(target_os = "none"), inline)]
#[cfg_attr(target_os = "none", inline(never))]
fn read<R: Real>(cells: &[Cell<R>], at: usize) -> f64 {
    cells.get(at).map_or(0.0, |cell| cell.get().to_f64())
}

#[cfg_attr(not(target_os = "none"), inline)]
#[cfg_attr(target_os = "none", inline(never))]
fn write<R: Real>(cells: &[Cell<R>], at: usize, value: f64) {
    if let Some(cell) = cells.get(at) {
        cell.set(R::of(value));
    }
}
