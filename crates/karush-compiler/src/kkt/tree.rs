//! The symbolic factorisation: the border and the parent of each unit, given their order.

use super::cost::WIDEST_SCALAR;
use super::units::{Unit, owners};
use super::{Budget, Kind, Overfull, Pattern, Scalar};

/// A front before its columns are laid out.
#[derive(Clone)]
pub(super) struct Node {
    pub kind: Kind,
    pub pivots: Vec<usize>,
    pub rows: Vec<usize>,
    /// Ascending.
    pub border: Vec<usize>,
    /// A later node.
    pub parent: Option<usize>,
    pub coupled: bool,
}

/// What the eliminated children of a unit hand to it.
#[derive(Clone, Default)]
struct Inheritance {
    border: Vec<usize>,
    /// The children that are fronts.
    fronts: Vec<usize>,
}

/// Only the first `scalar_turns` units may become scalar pivots.
pub(super) fn analyse(
    pattern: &Pattern,
    units: &[Unit],
    order: &[usize],
    scalar_turns: usize,
) -> Result<(Vec<Scalar>, Vec<Node>), Overfull> {
    let (owners, mut turns) = (owners(pattern, units), vec![0; units.len()]);
    order.iter().enumerate().for_each(|(turn, &unit)| turns[unit] = turn);
    let turn_of = |index: usize| turns[owners[index]];
    let mut inherited = vec![Inheritance::default(); order.len()];
    let (mut scalars, mut nodes) = (Vec::new(), Vec::<Node>::new());
    let mut budget = Budget::default();
    for (turn, unit) in order.iter().map(|&unit| &units[unit]).enumerate() {
        let Inheritance { mut border, fronts } = std::mem::take(&mut inherited[turn]);
        let kind = match unit.kind {
            Kind::Diagonal if !fronts.is_empty() => Kind::Dense,
            Kind::Diagonal if !border.is_empty() && unit.pivots.len() > 1 => Kind::Dense,
            kind => kind,
        };
        border.extend(unit.representatives().iter().flat_map(|&index| &pattern.neighbours[index]));
        let coupled = kind != Kind::Pairs || border.iter().any(|&index| turn_of(index) > turn);
        border.extend(unit.rows.iter().flat_map(|&row| &pattern.neighbours[row]));
        border.retain(|&index| turn_of(index) > turn);
        border.sort();
        border.dedup();
        budget.spend(unit.pivots[0], unit.pivots.len(), border.len(), kind != Kind::Diagonal)?;
        let is_scalar = turn < scalar_turns
            && fronts.is_empty()
            && is_narrow(kind, unit.pivots.len(), border.len());
        if let Some(parent) = border.iter().map(|&index| turn_of(index)).min() {
            inherited[parent].border.extend(&border);
            inherited[parent].fronts.extend((!is_scalar).then_some(nodes.len()));
        }
        if is_scalar {
            scalars.extend(columns(kind, &unit.pivots, &border));
        } else {
            let number = nodes.len();
            fronts.into_iter().for_each(|child| nodes[child].parent = Some(number));
            let (pivots, rows) = (unit.pivots.clone(), unit.rows.clone());
            nodes.push(Node { kind, pivots, rows, border, parent: None, coupled });
        }
    }
    Ok((scalars, nodes))
}

fn is_narrow(kind: Kind, pivots: usize, border: usize) -> bool {
    match kind {
        Kind::Dense => pivots - 1 + border <= WIDEST_SCALAR,
        Kind::Diagonal => border <= if pivots < 8 { WIDEST_SCALAR } else { 3 },
        Kind::Pairs => false,
    }
}

fn columns(kind: Kind, pivots: &[usize], border: &[usize]) -> impl Iterator<Item = Scalar> {
    pivots.iter().enumerate().map(move |(k, &pivot)| {
        let later = if kind == Kind::Dense { &pivots[k + 1..] } else { &[] };
        let mut border = [later, border].concat();
        border.sort_unstable();
        Scalar { pivot, border }
    })
}
