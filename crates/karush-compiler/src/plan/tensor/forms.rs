//! The routine that suits a sum of products best, given how its operands lie.

use super::nest::{Loop, innermost, merged, take, turns};
use super::{Form, Task, View};
use crate::plan::LANES;
use karush_layout::{Dots, Product};

/// Roughly the cycles of a call, and of beginning and storing a tile.
const CALL: usize = 40;
const TILE: usize = 30;
/// Those of clearing the panel that holds weighted rows.
const PANEL: usize = 600;
/// The cycles for which a multiply-add waits on the one before.
const LATENCY: usize = 4;

/// One way to compute it.
pub(super) struct Choice {
    /// The routine and the cycles of one call, or none for moves.
    pub task: Option<(Task, usize)>,
    /// The operands in the order that the routine takes them.
    pub order: &'static [usize],
    /// The loops around it, with their strides in that order.
    pub loops: Vec<Loop>,
    pub cycles: usize,
}

/// The best way to add the products of the other `views` to the first, if there is one.
/// Elements need not be computed where the index on one axis of `upper` exceeds that on the other.
pub(super) fn choose(views: &[&View], upper: Option<[usize; 2]>) -> Option<Choice> {
    let orders: &[&'static [usize]] = match views.len() {
        2 => &[&[0, 1]],
        3 => &[&[0, 1, 2], &[0, 2, 1]],
        _ => &[
            &[0, 1, 2, 3],
            &[0, 2, 1, 3],
            &[0, 1, 3, 2],
            &[0, 3, 1, 2],
            &[0, 2, 3, 1],
            &[0, 3, 2, 1],
        ],
    };
    let mut choices = Vec::new();
    for &order in orders {
        let views: Vec<&View> = order.iter().map(|&k| views[k]).collect();
        let loops = merged((0..views[0].shape.len()).map(|axis| Loop::along(&views, axis)));
        if views.len() < 4 && choices.is_empty() {
            let cycles = innermost(&loops).map_or(1, |(_, cycles)| cycles);
            // A sum goes through memory at each term.
            let sums = loops.iter().any(|own| own.strides[0] == 0);
            let cycles = cycles.saturating_add(usize::from(sums) * (cycles / 2));
            choices.push(Choice { task: None, order, loops: loops.clone(), cycles });
        }
        let triangle = upper.map(|axes| axes.map(|axis| Loop::along(&views, axis)));
        let (mut around_product, mut around_dots) = (loops.clone(), loops);
        let found = [
            (multiply(&mut around_product, triangle), around_product),
            (dots(&mut around_dots), around_dots),
        ];
        for (task, loops) in found {
            choices.extend(task.map(|task| {
                let cycles = turns(&loops).saturating_mul(task.1);
                Choice { task: Some(task), order, loops, cycles }
            }));
        }
    }
    choices.into_iter().min_by_key(|choice| choice.cycles)
}

fn ascend(strides: &[isize]) -> bool {
    strides.iter().all(|&stride| stride >= 0)
}

/// Takes the loops of a product of matrices out of `loops`.
fn multiply(loops: &mut Vec<Loop>, triangle: Option<[Loop; 2]>) -> Option<(Task, usize)> {
    let columns = take(loops, |s| matches!(s, [1, 0 | 1, 1] | [1, 0, 1, 0]))?;
    let form = match columns.strides[..] {
        [_, 0, _] => Form::Plain,
        [_, _, _] => Form::Lanes,
        _ => Form::Weighted,
    };
    let once = || Loop::once(columns.strides.len());
    let depth = take(loops, |s| s[0] == 0 && s[1] > 0 && ascend(s)).unwrap_or_else(once);
    let is_row = |s: &[isize]| s[0] > 0 && s[1] >= 0 && s[2..].iter().all(|&stride| stride == 0);
    let rows = take(loops, is_row).unwrap_or_else(once);
    let upper = triangle.is_some_and(|[first, second]| first == rows && second == columns);
    let packs = columns.count.div_ceil(LANES);
    let tiles = packs.div_ceil(if rows.count == 1 { 3 } else { 2 }) * rows.count.div_ceil(LANES);
    let tile = TILE + (LATENCY + usize::from(form == Form::Lanes)) * depth.count;
    let weighing = if form == Form::Weighted { PANEL + depth.count * (4 + packs) } else { 0 };
    let cycles = CALL + weighing + tiles * tile * if upper { 3 } else { 5 } / 5;
    let product = Product {
        sizes: [rows.count, columns.count, depth.count],
        target: rows.strides[0] as usize,
        left: [rows.strides[1] as usize, depth.strides[1] as usize],
        right: depth.strides[2] as usize,
        weights: depth.strides.get(3).map_or(0, |&stride| stride as usize),
        upper,
        onto: 0,
    };
    Some((Task::Multiply(form, product), cycles))
}

/// Likewise those of products of rows.
fn dots(loops: &mut Vec<Loop>) -> Option<(Task, usize)> {
    let depth = take(loops, |strides| strides == [0, 1, 1])?.count;
    let rows = take(loops, |s| s[0] > 0 && ascend(s))?;
    let strides = [0, 1, 2].map(|k| rows.strides[k] as usize);
    let block = TILE / 2 + LATENCY * (depth / LANES + depth % LANES);
    let dots = Dots { sizes: [rows.count, depth], strides, adds: false };
    Some((Task::Dots(dots), CALL + rows.count.div_ceil(LANES) * block))
}
