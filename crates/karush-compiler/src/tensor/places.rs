//! Lists of positions in a tensor, kept short where they are regular.

use std::rc::Rc;

/// `first` plus one step from each axis, in row-major order.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Places {
    /// What all steps are added to.
    pub first: usize,
    /// The axes, the outermost first. They need not be those of any shape.
    pub axes: Vec<Axis>,
}

/// The steps along one axis.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Axis {
    /// So many multiples of a stride, from 0 on.
    Even(usize, isize),
    /// Any others. The first is 0.
    Listed(Rc<[isize]>),
}

/// How far apart the neighbours along each axis lie.
pub fn strides(shape: &[usize]) -> Vec<usize> {
    (0..shape.len()).map(|axis| shape[axis + 1..].iter().product()).collect()
}

impl Axis {
    /// These steps, of which the first is 0.
    pub fn of(steps: Vec<isize>) -> Self {
        let stride = steps.get(1).copied().unwrap_or(0);
        let is_even = steps.iter().zip(0..).all(|(&step, k)| step == k * stride);
        if is_even { Self::Even(steps.len(), stride) } else { Self::Listed(steps.into()) }
    }

    /// The number of steps.
    pub fn count(&self) -> usize {
        match self {
            Self::Even(count, _) => *count,
            Self::Listed(steps) => steps.len(),
        }
    }

    /// One of them.
    pub fn step(&self, index: usize) -> isize {
        match self {
            Self::Even(_, stride) => index as isize * stride,
            Self::Listed(steps) => steps[index],
        }
    }

    /// Each step times `factor`.
    pub fn scaled(&self, factor: usize) -> Self {
        match *self {
            Self::Even(count, stride) => Self::Even(count, stride * factor as isize),
            Self::Listed(ref steps) => {
                Self::Listed(steps.iter().map(|step| step * factor as isize).collect())
            }
        }
    }
}

impl Places {
    /// The elements of a tensor of this shape that begins at `first`, in order.
    pub fn run(first: usize, shape: &[usize]) -> Self {
        let axis = |(&count, stride)| Axis::Even(count, stride as isize);
        Self { first, axes: shape.iter().zip(strides(shape)).map(axis).collect() }
    }

    /// These places, of which there is at least one.
    pub fn of(places: &[usize]) -> Self {
        let mut steps: Vec<isize> =
            places.iter().map(|&p| p as isize - places[0] as isize).collect();
        let mut axes = Vec::new();
        while steps.len() > 1 {
            let even = steps.iter().zip(0..).take_while(|&(&step, k)| step == k * steps[1]).count();
            let repeats = |&length: &usize| {
                let is_alike =
                    |run: &[isize]| run.iter().zip(&steps).all(|(a, b)| a - run[0] == *b);
                steps.len() % length == 0 && steps.chunks(length).all(is_alike)
            };
            let length = (even..=steps.len()).chain(2..even).find(repeats).unwrap_or(steps.len());
            axes.push(match length <= even {
                true => Axis::Even(length, steps[1]),
                false => Axis::Listed(steps[..length].into()),
            });
            steps = steps.into_iter().step_by(length).collect();
        }
        axes.reverse();
        Self { first: places[0], axes }
    }

    /// Their number.
    pub fn count(&self) -> usize {
        self.axes.iter().map(Axis::count).product()
    }

    /// One of them.
    pub fn at(&self, mut index: usize) -> usize {
        self.axes.iter().rev().fold(self.first, |place, axis| {
            let step = axis.step(index % axis.count());
            index /= axis.count();
            place.wrapping_add_signed(step)
        })
    }

    /// All of them.
    pub fn all(&self) -> Vec<usize> {
        self.axes.iter().fold(vec![self.first], |bases, axis| {
            let mut places = Vec::with_capacity(bases.len() * axis.count());
            for base in bases {
                places.extend((0..axis.count()).map(|k| base.wrapping_add_signed(axis.step(k))));
            }
            places
        })
    }

    /// Whether each follows the one before.
    pub fn is_run(&self) -> bool {
        let follows = |size: usize, axis: &Axis| {
            (*axis == Axis::Even(axis.count(), size as isize) || axis.count() == 1)
                .then(|| size * axis.count())
        };
        self.axes.iter().rev().try_fold(1, follows).is_some()
    }

    /// The same places in a tensor that has gained a last axis of this size, each with all of it.
    pub fn batched(&self, size: usize) -> Self {
        let axes = self.axes.iter().map(|axis| axis.scaled(size));
        Self { first: self.first * size, axes: axes.chain([Axis::Even(size, 1)]).collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_list_comes_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let list: Vec<usize> = (0..random.usize(1..13)).map(|_| random.usize(..4)).collect();
            let places = Places::of(&list);
            assert_eq!(places.all(), list);
            assert!((0..list.len()).all(|k| places.at(k) == list[k]));
        }
    }

    #[test]
    fn a_grid_needs_no_table() {
        let list: Vec<usize> =
            (0..50).flat_map(|i| (0..3).map(move |j| 500 - 7 * i + 2 * j)).collect();
        assert_eq!(Places::of(&list).axes, [Axis::Even(50, -7), Axis::Even(3, 2)]);
    }
}
