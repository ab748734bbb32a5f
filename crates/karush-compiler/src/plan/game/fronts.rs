//! The fronts of an LU factorisation on a symmetric pattern.
//!
//! A front may swap its pivots' rows at run time, and no others. So small ones are merged freely:
//! that costs little, and widens the choice.

use crate::plan::padded;
use crate::too_large::{Excess, MOST_ENTRIES, TooLarge};
use rustc_hash::FxHashMap;

/// Fronts are merged up to this size, whatever zeros that stores.
const SMALL: usize = 16;

pub(super) struct Fronts {
    /// Each comes before its parent.
    fronts: Vec<Front>,
    /// The front that eliminates each index.
    owners: Vec<usize>,
    /// The memory of all.
    pub cells: usize,
}

#[derive(Default)]
struct Front {
    pivots: Vec<usize>,
    border: Vec<usize>,
    first_cell: usize,
    /// Where each of its indices lies in it.
    places: FxHashMap<usize, usize>,
}

impl Front {
    fn size(&self) -> usize {
        self.pivots.len() + self.border.len()
    }

    fn parent(&self, owners: &[usize]) -> Option<usize> {
        self.border.iter().map(|&index| owners[index]).min()
    }

    fn suits(&self, parent: &Self) -> bool {
        let adds_no_zeros = self.border.len() == parent.size();
        adds_no_zeros || self.pivots.len() + parent.size() <= SMALL.max(2 * self.border.len() + 4)
    }
}

impl Fronts {
    /// The fronts that eliminate these `groups` of indices, in this order.
    pub fn new(groups: &[Vec<usize>], neighbours: &[Vec<usize>]) -> Result<Self, TooLarge> {
        let mut fronts = merge(analyse(groups, neighbours), neighbours.len());
        let mut cells = 0;
        for front in &mut fronts {
            front.places = front.pivots.iter().chain(&front.border).copied().zip(0..).collect();
            front.first_cell = cells;
            // As the runtime lays it out: the square, a row of L for each pivot, and three vectors.
            cells += (front.size() + front.pivots.len() + 3) * padded(front.size());
        }
        let owners = owners(&fronts, neighbours.len());
        if cells > 8 * MOST_ENTRIES {
            Err(Excess::Fill.at(None))
        } else {
            Ok(Self { fronts, owners, cells })
        }
    }

    /// The cell in which an entry of the matrix is assembled.
    pub fn cell(&self, row: usize, column: usize) -> usize {
        let front = &self.fronts[self.owners[row].min(self.owners[column])];
        front.first_cell + front.places[&row] * padded(front.size()) + front.places[&column]
    }

    /// The runtime's description of the fronts, and their indices.
    pub fn tables(&self) -> (Vec<[u32; 5]>, Vec<u32>) {
        let (mut table, mut indices) = (Vec::new(), Vec::new());
        for (number, front) in self.fronts.iter().enumerate() {
            let parent = front.parent(&self.owners).unwrap_or(number);
            let fields =
                [front.pivots.len(), front.size(), front.first_cell, indices.len(), parent];
            table.push(fields.map(|field| field as u32));
            let above = front.border.iter().map(|index| &self.fronts[parent].places[index]);
            indices
                .extend(front.pivots.iter().chain(&front.border).chain(above).map(|&i| i as u32));
        }
        (table, indices)
    }
}

fn owners(fronts: &[Front], count: usize) -> Vec<usize> {
    let mut owners = vec![usize::MAX; count];
    for (number, front) in fronts.iter().enumerate() {
        front.pivots.iter().for_each(|&pivot| owners[pivot] = number);
    }
    owners
}

/// One front for each group, with the later indices that it and its children are coupled to.
fn analyse(groups: &[Vec<usize>], neighbours: &[Vec<usize>]) -> Vec<Front> {
    let front = |group: &Vec<usize>| Front { pivots: group.clone(), ..Front::default() };
    let mut fronts: Vec<Front> = groups.iter().map(front).collect();
    let owners = owners(&fronts, neighbours.len());
    for number in 0..fronts.len() {
        let (front, later) = fronts[number..].split_first_mut().expect("the number is in range");
        front.border.extend(front.pivots.iter().flat_map(|&pivot| &neighbours[pivot]));
        front.border.retain(|&index| owners[index] > number);
        front.border.sort_unstable();
        front.border.dedup();
        if let Some(parent) = front.parent(&owners) {
            later[parent - number - 1].border.extend(&front.border);
        }
    }
    fronts
}

fn merge(mut fronts: Vec<Front>, count: usize) -> Vec<Front> {
    let owners = owners(&fronts, count);
    for number in 0..fronts.len() {
        let parent = fronts[number].parent(&owners);
        if let Some(parent) = parent.filter(|&parent| fronts[number].suits(&fronts[parent])) {
            let child = std::mem::take(&mut fronts[number]);
            fronts[parent].pivots.splice(0..0, child.pivots);
        }
    }
    fronts.retain(|front| !front.pivots.is_empty());
    fronts
}
