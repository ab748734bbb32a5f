//! Fixes the order and the fronts of an LDLᵀ factorisation, from a pattern alone.

mod amalgamate;
mod budget;
mod cost;
mod dissection;
mod forest;
mod matching;
mod order;
mod pairs;
mod structure;
#[cfg(test)]
mod tests;
mod tree;
mod units;
mod windows;

use budget::Budget;
pub(crate) use budget::Overfull;
use dissection::Obstacle;
use order::Pace;
pub(crate) use pairs::Definition;
use rustc_hash::FxHashSet;
pub use structure::Structure;
use tree::Node;
use units::Unit;

/// The most shapes of front that get statements of their own.
const MOST_SHAPES: usize = 48;

/// The most edges that minimum degree may add to a graph, which bounds its time and memory.
const MOST_GROWTH: usize = 2 * crate::too_large::MOST_ENTRIES;

/// The number of indices from which ordering and planning take so long that a survey pays.
pub(crate) const LONG: usize = 20_000;

/// The structure of a symmetric matrix.
#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    /// What each index stands for, or `None` if it is padding.
    pub roles: Vec<Option<Role>>,
    /// The other indices that each one is coupled to, ascending.
    pub neighbours: Vec<Vec<usize>>,
}

/// What is known about a diagonal entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    /// A variable with curvature or a bound.
    Variable,
    /// A variable whose entry is zero until a neighbour has been eliminated.
    FlatVariable,
    /// A row whose entry is negative.
    Inequality,
    /// A row whose entry is zero until a variable has been eliminated for it.
    Equality,
}

/// A whole factorisation: the scalar pivots come first, and then the fronts.
#[derive(Clone, Debug)]
pub struct Elimination {
    /// Pivots with so few neighbours that packs would be mostly padding.
    pub scalars: Vec<Scalar>,
    /// The fronts, each before its parent.
    pub fronts: Vec<Supernode>,
    /// Whether they run from tables. Then all are dense and scatter, and they come in postorder.
    pub is_tabled: bool,
}

/// A pivot that is eliminated one entry at a time.
#[derive(Clone, Debug)]
pub struct Scalar {
    /// Its index.
    pub pivot: usize,
    /// The later indices in its column of L, ascending.
    pub border: Vec<usize>,
}

/// Pivots that are eliminated together, in one front.
#[derive(Clone, Debug)]
pub struct Supernode {
    /// The kind of its pivots.
    pub kind: Kind,
    /// Its pivots in order. Of pairs, the variables.
    pub pivots: Vec<usize>,
    /// Of pairs, the equality that defines each variable.
    pub rows: Vec<usize>,
    /// The later indices, as its columns hold them, in whole packs. `None` is a column of zeros.
    pub border: Vec<Option<usize>>,
    /// The front that takes its Schur complement, and how.
    pub parent: Option<(usize, Link)>,
    /// Whether its matrix has the columns of the border. Pairs may reach it through rows alone.
    pub coupled: bool,
    /// Whether a child writes to the block that couples its border to itself.
    pub carries: bool,
}

/// The kinds of front.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// 1 × 1 pivots that are coupled to each other.
    Dense,
    /// 1 × 1 pivots that are not.
    Diagonal,
    /// 2 × 2 pivots, each a variable and the equality that defines it.
    Pairs,
}

/// How a border lies in the parent's columns.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Link {
    /// Side by side from this column on, so that the child works in the parent's memory.
    Window(usize),
    /// At these columns.
    Scatter(Vec<u32>),
}

/// Fails if neither order can factor `pattern`, and does so sooner than [`Elimination::choose`].
pub(crate) fn screen(pattern: &Pattern) -> Result<(), Overfull> {
    let units = units::compress(pattern, &[]);
    let Err(obstacle) = dissection::survey(pattern, &units) else { return Ok(()) };
    order_despite(obstacle, pattern, &units).map(drop)
}

/// Minimum degree, where nested dissection fails.
fn order_despite(
    Obstacle { overfull, is_mesh }: Obstacle,
    pattern: &Pattern,
    units: &[Unit],
) -> Result<Vec<usize>, Overfull> {
    // With small separators it can win only on a graph like a tree, and such a graph hardly grows.
    let edges: usize = units.iter().map(|unit| unit.neighbours.len()).sum();
    let most_growth = if is_mesh { MOST_GROWTH.min(edges / 2) } else { MOST_GROWTH };
    order::minimum_degree(pattern, units, Pace::Greedy, most_growth).map_err(|_| overfull)
}

impl Elimination {
    /// An elimination of 1 × 1 pivots, and perhaps one that substitutes defined variables. That is
    /// preferred unless it is much slower, because it divides by no regularised pivot.
    pub(crate) fn choose(
        pattern: &Pattern,
        definitions: &[Definition],
    ) -> Result<(Self, Option<Self>), Overfull> {
        let plain = Self::plain(pattern)?;
        let groups = pairs::group(pattern, definitions);
        if groups.is_empty() {
            return Ok((plain, None));
        }
        let mut units = units::compress(pattern, &groups);
        // A flat variable's own pivot is the regularisation or a fading barrier, which costs accuracy.
        let is_flat = |pair: &Definition| pattern.roles[pair.variable] == Some(Role::FlatVariable);
        let has_flat = groups.iter().flatten().any(is_flat);
        let attempt = |pace, most_cycles| {
            let order = order::minimum_degree(pattern, &units, pace, MOST_GROWTH).ok()?;
            let (scalars, nodes) = tree::analyse(pattern, &units, &order, usize::MAX).ok()?;
            let substituted = Self::spelt_out(scalars, nodes);
            // Pairs cannot run from tables, and only accuracy is worth a statement for each of many.
            let is_brief = has_flat || !substituted.is_irregular();
            (is_brief && substituted.cycles() <= most_cycles).then_some((order, substituted))
        };
        let found = attempt(Pace::Greedy, plain.cycles() * 3 / 2)
            .or_else(|| has_flat.then(|| attempt(Pace::Abreast, plain.cycles() * 3))?);
        let Some((order, substituted)) = found else { return Ok((plain, None)) };
        // The plain one now seldom runs. In the same order it is as regular, and so as little code.
        units.iter_mut().for_each(Unit::unpair);
        Ok((Self::new(pattern, &units, &order).unwrap_or(plain), Some(substituted)))
    }

    /// By minimum degree, unless its fronts are irregular and nested dissection is cheaper.
    fn plain(pattern: &Pattern) -> Result<Self, Overfull> {
        let units = units::compress(pattern, &[]);
        let survey = (pattern.roles.len() >= LONG).then(|| dissection::survey(pattern, &units));
        if let Some(Err(obstacle)) = survey {
            return Self::new(pattern, &units, &order_despite(obstacle, pattern, &units)?);
        }
        let greedy = order::minimum_degree(pattern, &units, Pace::Greedy, MOST_GROWTH)
            .and_then(|order| Self::new(pattern, &units, &order));
        if greedy.as_ref().is_ok_and(|greedy| !greedy.is_tabled) {
            return greedy;
        }
        let dissected = Self::dissected(pattern, &units);
        match (greedy, dissected) {
            (Ok(greedy), Ok(dissected)) if greedy.cycles() < dissected.cycles() => Ok(greedy),
            (greedy, dissected) => dissected.or(greedy),
        }
    }

    fn dissected(pattern: &Pattern, units: &[Unit]) -> Result<Self, Overfull> {
        let (order, peeled) = dissection::order(pattern, units)?;
        let (scalars, nodes) = tree::analyse(pattern, units, &order, peeled)?;
        Ok(Self::tabled(pattern, scalars, nodes))
    }

    /// `units` must hold no pairs.
    fn new(pattern: &Pattern, units: &[Unit], order: &[usize]) -> Result<Self, Overfull> {
        let (scalars, nodes) = tree::analyse(pattern, units, order, usize::MAX)?;
        let spelt = Self::spelt_out(scalars, nodes.clone());
        Ok(if spelt.is_irregular() { Self::tabled(pattern, spelt.scalars, nodes) } else { spelt })
    }

    fn spelt_out(scalars: Vec<Scalar>, nodes: Vec<Node>) -> Self {
        Self { scalars, fronts: windows::lay_out(amalgamate::amalgamate(nodes)), is_tabled: false }
    }

    fn tabled(pattern: &Pattern, scalars: Vec<Scalar>, nodes: Vec<Node>) -> Self {
        let nodes = amalgamate::amalgamate_tabled(forest::make_dense(nodes));
        Self { scalars, fronts: forest::lay_out(nodes, pattern.roles.len()), is_tabled: true }
    }

    /// Whether the fronts have too many shapes for loops to cover them.
    fn is_irregular(&self) -> bool {
        let shapes = self.fronts.iter().map(|front| {
            let link = front.parent.as_ref().map(|parent| &parent.1);
            (front.kind, front.pivots.len(), front.border.len(), link)
        });
        shapes.collect::<FxHashSet<_>>().len() > MOST_SHAPES
    }

    /// The multiply-adds of one factorisation, without those on padding. A flop count is twice this.
    pub fn multiply_adds(&self) -> usize {
        let triangle = |size: usize| size * (size + 1) / 2;
        let of_front = |front: &Supernode| {
            let (p, b) = (front.pivots.len(), front.border.iter().flatten().count());
            match front.kind {
                Kind::Dense => (b..b + p).map(triangle).sum(),
                Kind::Diagonal => p * triangle(b),
                // `P W`, `Wᵀ(P W + C)`, and `CᵀW` if there is a `C`.
                Kind::Pairs => p * (p * b + triangle(b) * (1 + usize::from(front.coupled))),
            }
        };
        let scalars = self.scalars.iter().map(|scalar| triangle(scalar.border.len()));
        scalars.chain(self.fronts.iter().map(of_front)).sum()
    }

    /// The predicted time of one iteration's factorisation and solves.
    pub fn cycles(&self) -> usize {
        let scalars = self.scalars.iter().map(|scalar| cost::scalar(scalar.border.len()));
        let fronts = self.fronts.iter().map(|front| {
            if self.is_tabled {
                return cost::tabled(front.pivots.len(), front.border.iter().flatten().count());
            }
            let scattered = match &front.parent {
                Some((_, Link::Scatter(columns))) => cost::scatter(columns.len()),
                _ => 0,
            };
            cost::front(front.kind, front.pivots.len(), front.border.len()) + scattered
        });
        scalars.chain(fronts).sum()
    }
}
