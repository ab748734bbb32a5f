//! Takes narrow units off a graph before it is dissected.
//!
//! Each round goes through them by number and takes none that touches an earlier one. So what is
//! regular in a model stays so, and these scalar pivots run in loops.

use super::Sequence;
use crate::kkt::cost::WIDEST_SCALAR;

/// Appends the narrow units to `sequence`, and returns the neighbours of the others, fill included.
pub(super) fn narrow_units(sequence: &mut Sequence) -> Vec<Vec<usize>> {
    let units = sequence.units;
    let mut neighbours: Vec<Vec<usize>> =
        units.iter().map(|unit| unit.neighbours.clone()).collect();
    let mut rest: Vec<usize> = (0..units.len()).collect();
    while !rest.is_empty() {
        let width = |&unit: &usize| -> usize {
            let all = neighbours[unit].iter().chain([&unit]);
            all.map(|&other| units[other].pivots.len()).sum::<usize>() - 1
        };
        let widths: Vec<usize> = rest.iter().map(width).collect();
        let quartile = *widths.clone().select_nth_unstable(rest.len() / 4).1;
        if quartile > WIDEST_SCALAR {
            break;
        }
        let (mut blocked, mut kept) = (vec![false; units.len()], Vec::new());
        for (&unit, width) in rest.iter().zip(widths) {
            if width > quartile || blocked[unit] || !sequence.admit(unit, false) {
                kept.push(unit);
                continue;
            }
            let clique = std::mem::take(&mut neighbours[unit]);
            for &other in &clique {
                blocked[other] = true;
                neighbours[other].extend(clique.iter().filter(|&&fill| fill != other));
            }
        }
        let mut stays = vec![false; units.len()];
        kept.iter().for_each(|&unit| stays[unit] = true);
        for &unit in &kept {
            neighbours[unit].retain(|&other| stays[other]);
            neighbours[unit].sort_unstable();
            neighbours[unit].dedup();
        }
        let has_stalled = 16 * kept.len() > 15 * rest.len();
        rest = kept;
        if has_stalled {
            break;
        }
    }
    neighbours
}
