//! The procedures that pass values between the user's tensors and a method's vectors.

use super::builder::Builder;
use super::code::{Address, Code, Instruction};
use super::values::Scope;
use super::{Contents, Place, Space};
use crate::expr::{Binary, Expr, Graph, Node, Unary};
use crate::forms::{Bound, Origin};
use crate::model::{Field, Model};
use crate::split::Split;
use std::collections::BTreeMap;
use std::ops::Range;

pub(super) struct Exchange<'a> {
    model: &'a Model,
    split: &'a Split,
    pub variables: Range<usize>,
    pub duals: Range<usize>,
    pub outputs: Range<usize>,
    pub weights: Range<usize>,
    /// The bounds on each variable.
    bounds: Vec<Vec<&'a Bound>>,
    /// The positions of the rows of each element of a constraint.
    rows: BTreeMap<Origin, Vec<usize>>,
    /// Where in `duals` each constraint that returns its multipliers begins.
    first_duals: Vec<Option<usize>>,
}

impl<'a> Exchange<'a> {
    pub fn new(builder: &mut Builder, model: &'a Model, split: &'a Split) -> Self {
        let mut bounds = vec![Vec::new(); split.layout.variables];
        split.bounds.iter().for_each(|bound| bounds[bound.unknown].push(bound));
        let mut rows = BTreeMap::<Origin, Vec<usize>>::new();
        for row in &split.rows {
            row.origin
                .into_iter()
                .for_each(|origin| rows.entry(origin).or_default().push(row.position));
        }
        let (mut first_duals, mut duals) = (Vec::new(), 0);
        for constraint in &model.constraints {
            first_duals.push(constraint.has_multipliers.then_some(duals));
            duals += if constraint.has_multipliers { constraint.field.size() } else { 0 };
        }
        let mut allocate = |contents, count| {
            let first = builder.allocate_for(contents, count).offset;
            first..first + count
        };
        Self {
            variables: allocate(Contents::Variables, visible_unknowns(model).count()),
            duals: allocate(Contents::Duals, duals),
            outputs: allocate(
                Contents::Outputs,
                model.outputs.iter().map(|output| output.values.len()).sum(),
            ),
            weights: allocate(Contents::Weights, model.weights.len()),
            model,
            split,
            bounds,
            rows,
            first_duals,
        }
    }

    pub fn places(&self) -> Vec<Place> {
        let bounds = self.split.bounds.iter().map(|bound| (bound.unknown, bound.origin));
        let rows = self.split.rows.iter().filter_map(|row| Some((row.position, row.origin?)));
        let place =
            |(position, Origin { constraint, element })| Place { position, constraint, element };
        let mut places: Vec<Place> = bounds.chain(rows).map(place).collect();
        places.sort();
        places
    }

    /// Completes `prepare`, so it comes after all that adds to it.
    pub fn prepare(&self, builder: &mut Builder) -> Code {
        let Split { starts, rows, lifted, .. } = self.split;
        let mut targets: Vec<_> = (0..starts.len()).map(|i| Space::First.at(i)).collect();
        let mut roots = starts.clone();
        for (space, side) in [(Space::Second, Side::Lower), (Space::Third, Side::Upper)] {
            targets.extend((0..self.bounds.len()).map(|i| space.at(i)));
            roots
                .extend(self.bounds.iter().map(|bounds| side.tightest(&mut builder.graph, bounds)));
            targets.extend(rows.iter().map(|row| space.at(row.position)));
            roots.extend(rows.iter().map(|row| side.of(row.lower, row.upper)));
        }
        targets.extend(self.weights.clone().map(|cell| Space::Memory.at(cell)));
        roots.extend(self.model.weights.iter().map(|weight| weight.value));
        let unknown = |(i, &start)| (builder.graph.insert(Node::Var(i as u32)), start);
        let pairs: Vec<(Expr, Expr)> = starts.iter().enumerate().map(unknown).collect();
        targets.extend((0..lifted.len()).map(|k| Space::First.at(starts.len() + k)));
        roots.extend(builder.graph.substitute(lifted, &pairs));
        let values = builder.values(&roots);
        let mut code = std::mem::take(&mut builder.prepare);
        code.batch(targets.into_iter().zip(values).map(|(to, value)| Instruction::copy(to, value)));
        code
    }

    pub fn declare_sizes(&self, builder: &mut Builder) -> Code {
        let (invalid, graph) = (builder.graph.constant(-1.0), &mut builder.graph);
        let checked = |&size: &Expr| {
            let is_positive = graph.binary(Binary::Less, Expr::ZERO, size);
            graph.select(is_positive, size, invalid)
        };
        let sizes: Vec<Expr> = self.model.scales.values().map(checked).collect();
        let (mut code, values) = (Code::default(), builder.values(&sizes));
        let targets = self.model.scales.keys().map(|&unknown| Space::First.at(unknown as usize));
        code.batch(targets.zip(values).map(|(to, value)| Instruction::copy(to, value)));
        code
    }

    /// `sensitivities` holds the cell of each of [`Model::sensitivities`].
    pub fn publish(&self, builder: &mut Builder, sensitivities: &[Address]) -> Code {
        let mut scope = Scope::new(Space::First);
        for (k, &cell) in sensitivities.iter().enumerate() {
            scope.bind(builder.graph.insert(Node::Input(k as u32)), cell);
        }
        let cells = visible_unknowns(self.model).zip(self.variables.clone());
        scope.code.batch(
            cells.map(|(i, cell)| Instruction::copy(Space::Memory.at(cell), Space::First.at(i))),
        );
        let duals = self.multipliers(&mut builder.graph, &mut scope);
        scope.store(builder, &duals, Space::Memory.at(self.duals.start));
        let outputs: Vec<Expr> =
            self.model.outputs.iter().flat_map(|o| &o.values).copied().collect();
        scope.store(builder, &outputs, Space::Memory.at(self.outputs.start));
        scope.code
    }

    /// The user's multipliers, in terms of the method's.
    fn multipliers(&self, graph: &mut Graph, scope: &mut Scope) -> Vec<Expr> {
        let (heads, first) = (self.split.cone_heads(), self.split.layout.first_inequality());
        let mut multiplier = |graph: &mut Graph, position: usize| {
            let input = multiplier_input(graph, scope, self.model, position);
            // A cone's is that of its head, which is the large side.
            match position.checked_sub(first).and_then(|row| heads.get(row)) {
                Some(&head) if head == position => graph.neg(input),
                Some(_) => Expr::ZERO,
                None => input,
            }
        };
        let mut terms = vec![Vec::new(); self.duals.len()];
        for (&origin, positions) in &self.rows {
            if let Some(dual) = self.dual(origin) {
                terms[dual].extend(positions.iter().map(|&position| multiplier(graph, position)));
            }
        }
        for rivals in
            self.bounds.iter().filter(|all| all.iter().any(|b| self.dual(b.origin).is_some()))
        {
            let total = multiplier(graph, rivals[0].unknown);
            for (bound, share) in rivals.iter().zip(shares(graph, rivals, total)) {
                let scale = graph.constant(bound.scale);
                self.dual(bound.origin)
                    .into_iter()
                    .for_each(|dual| terms[dual].push(graph.div(share, scale)));
            }
        }
        terms.iter().map(|terms| graph.sum(terms)).collect()
    }

    fn dual(&self, origin: Origin) -> Option<usize> {
        Some(self.first_duals[origin.constraint]? + origin.element)
    }

    /// A multiplier is taken back where the user's determine it: no element behind it has other rows.
    pub fn recall(&self, builder: &mut Builder) -> Code {
        let mut scope = Scope::new(Space::First);
        let cells = visible_unknowns(self.model).zip(self.variables.clone());
        scope.code.batch(
            cells.map(|(i, cell)| Instruction::copy(Space::First.at(i), Space::Memory.at(cell))),
        );
        scope.store(builder, &self.split.lifted, Space::First.at(self.split.starts.len()));
        let followers = &self.model.followers;
        scope.store(builder, followers, Space::First.at(self.split.starts.len() - followers.len()));
        let mut uses = vec![0; self.duals.len()];
        let places = self
            .places()
            .into_iter()
            .map(|p| Origin { constraint: p.constraint, element: p.element });
        places.filter_map(|origin| self.dual(origin)).for_each(|dual| uses[dual] += 1);
        let cell = |origin| {
            Some(Space::Memory.at(self.duals.start + self.dual(origin).filter(|&d| uses[d] == 1)?))
        };
        let rows =
            self.split.rows.iter().filter_map(|row| Some((row.position, cell(row.origin?)?)));
        let mut moves: Vec<_> =
            rows.map(|(row, dual)| Instruction::copy(Space::Second.at(row), dual)).collect();
        for rivals in self.bounds.iter().filter(|all| all.iter().all(|b| cell(b.origin).is_some()))
        {
            let scales: Vec<Expr> =
                rivals.iter().map(|b| builder.graph.constant(b.scale)).collect();
            for (k, (bound, scale)) in rivals.iter().zip(builder.values(&scales)).enumerate() {
                let target = Space::Second.at(bound.unknown);
                moves.extend((k == 0).then(|| Instruction::clear(target)));
                moves.extend(cell(bound.origin).map(|dual| Instruction::add(target, scale, dual)));
            }
        }
        scope.code.batch(moves);
        scope.code
    }

    pub fn shift(&self) -> Code {
        let mut code = Code::default();
        let stage = |field: &Field| {
            let (&first, rest) = field.shape.split_first()?;
            (first.abs_diff(self.model.options.horizon?) <= 1)
                .then(|| rest.iter().product::<usize>())
        };
        let mut pull =
            |to, from| code.push(Instruction::copy(Space::First.at(to), Space::First.at(from)));
        for variable in self.model.variables.iter().filter(|variable| variable.unknowns.is_sorted())
        {
            let later = variable.unknowns.iter().skip(stage(&variable.field).unwrap_or(usize::MAX));
            variable
                .unknowns
                .iter()
                .zip(later)
                .for_each(|(&to, &from)| pull(to as usize, from as usize));
        }
        for (&origin, positions) in &self.rows {
            let Some(stage) = stage(&self.model.constraints[origin.constraint].field) else {
                continue;
            };
            let later = self.rows.get(&Origin { element: origin.element + stage, ..origin });
            positions
                .iter()
                .zip(later.into_iter().flatten())
                .for_each(|(&to, &from)| pull(to, from));
        }
        code
    }
}

/// The input that stands for a multiplier, which `scope` finds in its second vector.
pub(super) fn multiplier_input(
    graph: &mut Graph,
    scope: &mut Scope,
    model: &Model,
    position: usize,
) -> Expr {
    let input = graph.insert(Node::Input((model.sensitivities.len() + position) as u32));
    scope.bind(input, Space::Second.at(position));
    input
}

fn visible_unknowns(model: &Model) -> impl Iterator<Item = usize> {
    let visible = model.variables.iter().filter(|variable| !variable.hidden);
    visible.flat_map(|variable| &variable.unknowns).map(|&unknown| unknown as usize)
}

#[derive(Clone, Copy)]
pub(super) enum Side {
    Lower,
    Upper,
}

impl Side {
    fn of<T>(self, lower: T, upper: T) -> T {
        match self {
            Self::Lower => lower,
            Self::Upper => upper,
        }
    }

    fn open(self, graph: &mut Graph) -> Expr {
        graph.constant(self.of(f64::NEG_INFINITY, f64::INFINITY))
    }

    pub fn tightest(self, graph: &mut Graph, bounds: &[&Bound]) -> Expr {
        let open = self.open(graph);
        let sides =
            bounds.iter().map(|bound| self.of(bound.lower, bound.upper)).filter(|&e| e != open);
        sides.reduce(|a, b| graph.binary(self.of(Binary::Max, Binary::Min), a, b)).unwrap_or(open)
    }
}

/// Divides a variable's multiplier among its bounds: each sign goes to the first that is tightest.
fn shares(graph: &mut Graph, bounds: &[&Bound], total: Expr) -> Vec<Expr> {
    if bounds.len() == 1 {
        return vec![total];
    }
    let mut shares = vec![Expr::ZERO; bounds.len()];
    for side in [Side::Lower, Side::Upper] {
        let (open, tightest) = (side.open(graph), side.tightest(graph, bounds));
        let mut left = graph.binary(side.of(Binary::Min, Binary::Max), total, Expr::ZERO);
        for (share, bound) in shares.iter_mut().zip(bounds) {
            let own = side.of(bound.lower, bound.upper);
            if own != open {
                let binds = if own == tightest {
                    Expr::ONE
                } else {
                    graph.binary(Binary::Equal, own, tightest)
                };
                let (taken, loose) =
                    (graph.select(binds, left, Expr::ZERO), graph.unary(Unary::Not, binds));
                (*share, left) = (graph.add(*share, taken), graph.select(loose, left, Expr::ZERO));
            }
        }
    }
    shares
}
