//! Gathers and scatters: views where the places are even, and else moves by lists.

use super::nest::{Loop, merged, take};
use super::view::Home;
use super::{Indexed, Lowering, Task, View};
use crate::plan::{LANES, Move};
use crate::tensor::{Axis, Places};

/// Up to this many listed places are moves of their own.
const MOST_UNROLLED: usize = 4;
/// The most places that are looked up one by one, to spare a copy of all that they lie in.
const MOST_LOOKED_UP: usize = 1024;

impl Lowering<'_> {
    pub(super) fn gather(&mut self, source: &View, places: &Places, shape: &[usize]) -> View {
        let places = &in_shape(places, shape);
        let mut source = source.clone();
        let cells = source.locate(places).unwrap_or_else(|| {
            if places.count() <= MOST_LOOKED_UP.min(source.cells() / 2) {
                let cells = places.all().into_iter().map(|place| source.address(place).offset);
                return Places::of(&cells.collect::<Vec<_>>());
            }
            source = self.copy(&source, &Vec::from_iter(0..source.shape.len()));
            source.locate(places).expect("row-major cells are one run")
        });
        if let Some(view) = source.along(&cells) {
            return self.reshape(&view, shape);
        }
        let target = self.row_major(&Vec::from_iter(cells.axes.iter().map(Axis::count)));
        self.by_lists(Move::Assign, &target, &source, &cells);
        self.reshape(&target, shape)
    }

    /// Adds `source` at `places` of `target`, which is row-major.
    pub(super) fn scatter(&mut self, target: &View, places: &Places, source: &View) {
        let cells = target.locate(&in_shape(places, &source.shape)).expect("it is one run");
        let counts: Vec<usize> = cells.axes.iter().map(Axis::count).collect();
        let source = self.aside(|this| this.reshape(source, &counts));
        self.by_lists(Move::Add, &source, target, &cells);
    }

    fn reshape(&mut self, view: &View, shape: &[usize]) -> View {
        view.reshaped(shape).unwrap_or_else(|| {
            let copy = self.copy(view, &Vec::from_iter(0..view.shape.len()));
            copy.reshaped(shape).expect("row-major cells have any shape")
        })
    }

    /// Assigns `cells` of `listed` to `even`, or adds `even` to them. The two have the same axes.
    fn by_lists(&mut self, action: Move, even: &View, listed: &View, cells: &Places) {
        let stride = |axis: &Axis| if let Axis::Even(_, stride) = axis { *stride } else { 0 };
        let strides: Vec<isize> = cells.axes.iter().map(stride).collect();
        let listed = View { offset: cells.first, ..listed.with(&even.shape, &strides) };
        let mut lists: Vec<usize> =
            (0..strides.len()).filter(|&k| matches!(cells.axes[k], Axis::Listed(_))).collect();
        lists.sort_by_key(|&axis| even.shape[axis]);
        let is_short =
            lists.iter().map(|&axis| even.shape[axis]).product::<usize>() <= MOST_UNROLLED;
        let even = if is_short { even.clone() } else { self.ascending(even) };
        let mut shape = even.shape.clone();
        lists.iter().for_each(|&axis| shape[axis] = 1);
        // The runtime takes the two longest lists.
        let longest =
            lists.split_off(if is_short { lists.len() } else { lists.len().saturating_sub(2) });
        let unrolled = lists.iter().fold(vec![[0, 0]], |bases, &axis| {
            let step = |k: usize| [k as isize * even.strides[axis], cells.axes[axis].step(k)];
            let steps = |[a, b]: [isize; 2]| {
                (0..even.shape[axis]).map(step).map(move |s| [a + s[0], b + s[1]])
            };
            bases.into_iter().flat_map(steps).collect()
        });
        for [a, b] in unrolled {
            let sides =
                [(&even, a), (&listed, b)].map(|(v, by)| v.with(&shape, &v.strides).shifted(by));
            match action {
                _ if !is_short => {
                    let list = |&axis: &usize| (&cells.axes[axis], even.strides[axis] as usize);
                    self.by_routine(action, sides, longest.iter().map(list).collect());
                }
                Move::Assign => self.sweep(action, &[&sides[0], &sides[1]]),
                _ => self.sweep(action, &[&sides[1], &sides[0]]),
            }
        }
    }

    /// Each of the `lists` comes with the stride of the even side along it.
    fn by_routine(
        &mut self,
        action: Move,
        [even, mut listed]: [View; 2],
        lists: Vec<(&Axis, usize)>,
    ) {
        let mut loops = merged((0..even.shape.len()).map(|k| Loop::along(&[&even, &listed], k)));
        let run = take(&mut loops, |strides| strides == [1, 1])
            .or_else(|| take(&mut loops, |strides| strides[1] >= 0))
            .unwrap_or(Loop::once(2));
        let mut indexed = Indexed {
            lists: [vec![0], vec![0]],
            run: [run.count, run.strides[1] as usize],
            strides: [0, 0, run.strides[0] as usize],
        };
        for ((axis, stride), k) in lists.into_iter().rev().zip([1, 0]) {
            let steps = (0..axis.count()).map(|index| axis.step(index));
            let least = steps.clone().min().unwrap_or(0);
            indexed.lists[k] = steps.map(|step| (step - least) as u32).collect();
            (indexed.strides[k], listed) = (stride, listed.shifted(least));
        }
        let each = if run.strides == [1, 1] { run.count / LANES } else { run.count };
        let cycles = indexed.lists[0].len() * indexed.lists[1].len() * (2 + each);
        if action == Move::Assign {
            return self.task(Task::Gather(indexed), cycles, &[&even, &listed], &loops);
        }
        loops.iter_mut().for_each(|own| own.strides.reverse());
        self.task(Task::Scatter(indexed), cycles, &[&listed, &even], &loops);
    }
}

/// The same places with the axes of `shape`, if they are even along those.
fn in_shape(places: &Places, shape: &[usize]) -> Places {
    let own = View::dense(0, &[], Home::Lasting).along(places);
    own.and_then(|own| own.locate(&Places::run(0, shape))).unwrap_or_else(|| places.clone())
}
