//! Turns a game of players into minimisations that share no unknown, and adds up their costs.
//!
//! Each player reads the others' unknowns through *aliases* of its own. Each but the first has a
//! *mirror* of the latent unknowns and of their equations. The derivatives of the sum are then those
//! of every player's Lagrangian, and players of one shape share their kernels.

use crate::expr::{Expr, Node};
use crate::model::{Constraint, Cost, Goal, Model, Owner, Variable};
use crate::plan::Place;
use std::collections::BTreeMap;

pub(in crate::plan) struct Separated {
    /// Its unknowns are the game's, then the mirrors, then the aliases.
    pub model: Model,
    /// The first player's cost, in the game's unknowns.
    pub(super) objective: Expr,
    /// For each unknown, the game's that it stands for.
    pub(super) originals: Vec<usize>,
    pub(super) first_alias: usize,
    /// The mirrors of each latent unknown, for the players from the second on.
    pub(super) mirrors: BTreeMap<usize, Vec<usize>>,
    /// For each constraint, the game's that it stands for.
    pub(super) sources: Vec<usize>,
}

impl Separated {
    /// `None` unless `game` is a game of players.
    pub fn of(game: &Model) -> Option<Self> {
        let Goal::Nash(costs) = &game.goal else { return None };
        let mut this = Self {
            model: game.clone(),
            objective: costs[0].value,
            originals: (0..game.starts.len()).collect(),
            first_alias: 0,
            mirrors: BTreeMap::new(),
            sources: (0..game.constraints.len()).collect(),
        };
        (1..costs.len()).for_each(|player| this.mirror(game, player));
        this.first_alias = this.originals.len();
        // The sum of the players' costs is no fit, whatever it looks like.
        this.model.options.gauss_newton = Some(false);
        let owners = game.owners();
        let own = |(player, cost): (usize, &Cost)| this.isolate(&owners, player, cost.value);
        let terms: Vec<Expr> = costs.iter().enumerate().map(own).collect();
        this.model.goal = Goal::Minimize(Cost { value: this.model.graph.sum(&terms), ..costs[0] });
        Some(this)
    }

    /// Makes `places` name the game's constraints.
    pub fn rename(&self, places: &mut [Place]) {
        places.iter_mut().for_each(|place| place.constraint = self.sources[place.constraint]);
    }

    fn copy(&mut self, unknown: usize) -> usize {
        self.model.starts.push(self.model.starts[unknown]);
        self.originals.push(unknown);
        self.originals.len() - 1
    }

    fn mirror(&mut self, game: &Model, player: usize) {
        for variable in game.variables.iter().filter(|variable| variable.owner == Owner::Latent) {
            let mut unknowns = variable.unknowns.clone();
            for unknown in &mut unknowns {
                let original = *unknown as usize;
                // A symmetric matrix lists an unknown twice.
                if self.mirrors.entry(original).or_default().len() < player {
                    let mirror = self.copy(original);
                    self.mirrors.entry(original).or_default().push(mirror);
                }
                *unknown = self.mirrors[&original][player - 1] as u32;
            }
            self.model.variables.push(Variable { unknowns, hidden: true, ..variable.clone() });
        }
        for (number, constraint) in game.constraints.iter().enumerate() {
            if constraint.owner == Owner::Latent {
                let (owner, has_multipliers) = (Owner::Player(player), false);
                self.model.constraints.push(Constraint {
                    owner,
                    has_multipliers,
                    ..constraint.clone()
                });
                self.sources.push(number);
            }
        }
    }

    /// Rewrites the constraints of `player` in unknowns that no other reads, and likewise its `cost`.
    fn isolate(&mut self, owners: &[Option<Owner>], player: usize, cost: Expr) -> Expr {
        let is_own =
            |owner| owner == Owner::Player(player) || (owner == Owner::Latent && player == 0);
        let constraints = self.model.constraints.iter().filter(|c| is_own(c.owner));
        let bodies = constraints.flat_map(|constraint| &constraint.rows).map(|row| row.body);
        let roots: Vec<Expr> = [cost].into_iter().chain(bodies).collect();
        let graph = &self.model.graph;
        let nodes = graph.reachable(&roots, |expr| graph.varies(expr)).into_iter();
        let foreign = nodes.filter_map(|expr| match graph.node(expr) {
            Node::Var(i) if !owners[i as usize].is_some_and(is_own) => Some((i as usize, expr)),
            _ => None,
        });
        let mut pairs = Vec::new();
        for (unknown, expr) in foreign.collect::<BTreeMap<_, _>>() {
            let mirror = self.mirrors.get(&unknown).map(|mirrors| mirrors[player - 1]);
            let copy = mirror.unwrap_or_else(|| self.copy(unknown));
            pairs.push((expr, self.model.graph.insert(Node::Var(copy as u32))));
        }
        let images = self.model.graph.substitute(&roots, &pairs);
        let constraints = self.model.constraints.iter_mut().filter(|c| is_own(c.owner));
        for (row, &body) in
            constraints.flat_map(|constraint| &mut constraint.rows).zip(&images[1..])
        {
            row.body = body;
        }
        images[0]
    }
}
