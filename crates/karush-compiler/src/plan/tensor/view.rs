//! Where the elements of a tensor lie.

use crate::plan::Space;
use crate::plan::code::Address;
use crate::tensor::{Axis, Places};
use std::ops::Range;
use std::rc::Rc;

/// Cells of memory, with a signed stride for each axis. A stride of 0 is a broadcast.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::plan) struct View {
    /// The cell of the first element.
    pub(super) offset: usize,
    pub(super) shape: Vec<usize>,
    pub(super) strides: Vec<isize>,
    /// How far a turn of each enclosing scan moves it, the outermost first. Zeros may be left off.
    pub(super) drifts: Vec<isize>,
    pub(super) home: Home,
}

/// How long cells keep their values.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Home {
    /// For a whole solve.
    Prepared,
    /// Until the procedure runs again.
    Lasting,
    /// While a view holds this token.
    Scratch(Rc<()>),
}

/// The strides of cells in which the axes come in this order, the outermost first, and their number.
/// An axis that is left out has none.
pub(super) fn packed(shape: &[usize], order: &[usize]) -> (Vec<isize>, usize) {
    let (mut strides, mut size) = (vec![0; shape.len()], 1);
    for &axis in order.iter().rev().filter(|&&axis| shape[axis] > 1) {
        strides[axis] = size as isize;
        size *= shape[axis];
    }
    (strides, size)
}

impl View {
    /// Row-major cells from `offset` on.
    pub(super) fn dense(offset: usize, shape: &[usize], home: Home) -> Self {
        let (strides, _) = packed(shape, &Vec::from_iter(0..shape.len()));
        Self { offset, shape: shape.to_vec(), strides, drifts: Vec::new(), home }
    }

    /// A vector that keeps its values until its procedure runs again.
    pub fn lasting(offset: usize, size: usize) -> Self {
        Self::dense(offset, &[size], Home::Lasting)
    }

    /// The cell of an element, by its place in row-major order.
    pub fn address(&self, mut index: usize) -> Address {
        let mut offset = self.offset;
        for (size, stride) in self.shape.iter().zip(&self.strides).rev() {
            offset = offset.wrapping_add_signed((index % size) as isize * stride);
            index /= size;
        }
        Space::Memory.at(offset)
    }

    /// The cells from its lowest to its highest.
    pub fn span(&self) -> Range<usize> {
        let reaches = self.shape.iter().zip(&self.strides).map(|(&n, s)| (n as isize - 1) * s);
        let end = |side: fn(isize, isize) -> isize| {
            self.offset.wrapping_add_signed(reaches.clone().map(|reach| side(reach, 0)).sum())
        };
        end(isize::min)..end(isize::max) + 1
    }

    /// Other axes on the same cells.
    pub(super) fn with(&self, shape: &[usize], strides: &[isize]) -> Self {
        let strides = shape.iter().zip(strides).map(|(&n, &stride)| if n > 1 { stride } else { 0 });
        let (drifts, home) = (self.drifts.clone(), self.home.clone());
        Self {
            offset: self.offset,
            shape: shape.to_vec(),
            strides: strides.collect(),
            drifts,
            home,
        }
    }

    pub(super) fn shifted(mut self, cells: isize) -> Self {
        self.offset = self.offset.wrapping_add_signed(cells);
        self
    }

    /// It with its axes at the positions `axes` of `shape`. Two at one position make a diagonal.
    pub(super) fn spread(&self, axes: &[usize], shape: &[usize]) -> Self {
        let mut strides = vec![0; shape.len()];
        axes.iter().zip(&self.strides).for_each(|(&axis, stride)| strides[axis] += stride);
        self.with(shape, &strides)
    }

    /// The axes along which it changes, in row-major order.
    pub(super) fn axes(&self) -> Vec<usize> {
        (0..self.shape.len()).filter(|&axis| self.strides[axis] != 0).collect()
    }

    /// The same as they lie in memory, the outermost first.
    pub(super) fn order(&self) -> Vec<usize> {
        let mut axes = self.axes();
        axes.sort_by_key(|&axis| std::cmp::Reverse(self.strides[axis].abs()));
        axes
    }

    /// The number of elements, not counting the copies that a broadcast makes.
    pub(super) fn cells(&self) -> usize {
        self.axes().iter().map(|&axis| self.shape[axis]).product()
    }

    pub(super) fn is_broadcast(&self) -> bool {
        self.cells() < self.shape.iter().product()
    }

    /// Whether it is the same throughout a solve.
    pub(super) fn is_fixed(&self) -> bool {
        matches!(self.home, Home::Prepared) && self.drifts.is_empty()
    }

    /// The same elements in another shape, if strides can reach them.
    pub(super) fn reshaped(&self, shape: &[usize]) -> Option<Self> {
        self.along(&self.locate(&Places::run(0, shape))?)
    }

    /// These cells of its memory, if they are evenly spaced.
    pub(super) fn along(&self, cells: &Places) -> Option<Self> {
        let even = |axis: &Axis| match *axis {
            Axis::Even(count, stride) => Some((count, stride)),
            Axis::Listed(_) => None,
        };
        let (shape, strides): (Vec<_>, Vec<_>) =
            cells.axes.iter().map(even).collect::<Option<_>>()?;
        Some(Self { offset: cells.first, ..self.with(&shape, &strides) })
    }

    /// The cells of the elements at `places`, unless a step carries from one axis into the next.
    pub(super) fn locate(&self, places: &Places) -> Option<Places> {
        // Innermost first, and joined where that changes nothing.
        let mut own: Vec<(usize, isize)> = Vec::new();
        for (&size, &stride) in self.shape.iter().zip(&self.strides).rev().filter(|a| *a.0 > 1) {
            match own.last_mut() {
                Some(inner) if inner.0 as isize * inner.1 == stride => inner.0 *= size,
                _ => own.push((size, stride)),
            }
        }
        let indices = |step: isize| -> Vec<isize> {
            let mut place = places.first.wrapping_add_signed(step);
            let index = |&(size, _): &(usize, isize)| {
                let index = place % size;
                place /= size;
                index as isize
            };
            own.iter().map(index).collect()
        };
        let base = indices(0);
        let mut ranges: Vec<[isize; 2]> = base.iter().map(|&index| [index; 2]).collect();
        let mut axes = Vec::new();
        for axis in &places.axes {
            let (steps, times) = match axis {
                Axis::Even(count, stride) => (vec![*stride; (count - 1).min(1)], count - 1),
                Axis::Listed(steps) => (steps.to_vec(), 1),
            };
            let (mut reach, mut cells) = (vec![[0; 2]; own.len()], vec![0; steps.len().max(1)]);
            for (step, cell) in steps.into_iter().zip(&mut cells) {
                for (k, index) in indices(step).into_iter().enumerate() {
                    let change = index - base[k];
                    reach[k] = [reach[k][0].min(change), reach[k][1].max(change)];
                    *cell += change * own[k].1;
                }
            }
            for (range, reach) in ranges.iter_mut().zip(reach) {
                *range = [0, 1].map(|side| range[side] + times as isize * reach[side]);
            }
            axes.push(match axis {
                Axis::Even(count, _) => Axis::Even(*count, cells[0]),
                Axis::Listed(_) => Axis::Listed(cells.into()),
            });
        }
        let fits =
            ranges.iter().zip(&own).all(|(range, own)| range[0] >= 0 && range[1] < own.0 as isize);
        fits.then(|| Places { first: self.address(places.first).offset, axes })
    }
}
