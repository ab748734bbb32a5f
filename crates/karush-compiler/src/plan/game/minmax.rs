//! The maximiser's block of a minmax.
//!
//! It is factored on a pattern of its own. Ordering it first in the whole matrix would give its
//! inertia too, but would leave the minimiser's block dense.

use super::relocate::relocate;
use super::{Minmax, for_inertia};
use crate::expr::{Expr, Node};
use crate::kkt::Definition;
use crate::model::{Model, Owner};
use crate::plan::builder::Builder;
use crate::plan::code::{Code, Instruction, Value};
use crate::plan::matrix::Matrix;
use crate::plan::{Layout, Space, Step, TooLarge};
use crate::split::Split;

impl Minmax {
    pub(in crate::plan) fn new(
        builder: &mut Builder,
        model: &Model,
        split: &Split,
        matrix: &Matrix,
        definitions: &[Definition],
    ) -> Result<Self, TooLarge> {
        let (variables, rows) = maximizer(builder, model, split);
        let inequalities = rows.partition_point(|&row| row < split.layout.first_equality());
        let layout = Layout {
            variables: variables.len(),
            inequalities,
            equalities: rows.len() - inequalities,
            ..split.layout
        };
        let pairs =
            variables.iter().copied().zip(0..).chain(rows.iter().copied().zip(layout.rows()));
        let pairs: Vec<(usize, usize)> = pairs.collect();
        let mut places = vec![None; split.layout.len()];
        pairs.iter().for_each(|&(whole, own)| places[whole] = Some(own));
        let own_definition = |d: &Definition| {
            Some(Definition { variable: places[d.variable]?, row: places[d.row]?, ..*d })
        };
        let definitions: Vec<_> = definitions.iter().filter_map(own_definition).collect();
        let block = matrix.rearranged(layout, |index| places[index], matrix.spare);
        let mut maximizer = for_inertia(builder, &block, &definitions)?;

        let (diagonal, mut gather) = (builder.allocate(layout.len()), Code::default());
        let copy = |&(whole, own)| Instruction::copy(diagonal + own, Space::First.at(whole));
        gather.batch(pairs.iter().map(copy));
        relocate(&mut maximizer.factor, Space::First, diagonal);
        maximizer.factor.splice(0..0, gather.finish());
        Ok(Self {
            variables: variables.len(),
            rows: rows.len(),
            negate_variables: negate(&variables),
            negate_rows: negate(&rows),
            maximizer,
        })
    }
}

/// The positions of the maximiser's unknowns and of its rows. What the compiler added is the
/// maximiser's if it reads an unknown that is.
fn maximizer(builder: &Builder, model: &Model, split: &Split) -> (Vec<usize>, Vec<usize>) {
    let graph = &builder.graph;
    let mut owns: Vec<bool> = model.owners().iter().map(|&o| o == Some(Owner::MAXIMIZER)).collect();
    let reads = |owns: &[bool], roots: &[Expr]| {
        let nodes = graph.reachable(roots, |expr| graph.varies(expr));
        nodes.into_iter().any(|expr| matches!(graph.node(expr), Node::Var(i) if owns[i as usize]))
    };
    for &operand in &split.lifted {
        owns.push(reads(&owns, &[operand]));
    }
    let rows = split.rows.iter().filter(|row| match row.origin {
        Some(origin) => model.constraints[origin.constraint].owner == Owner::MAXIMIZER,
        None => row.linear.iter().any(|term| owns[term.0]),
    });
    let rows = rows.map(|row| row.position).collect();
    ((0..owns.len()).filter(|&unknown| owns[unknown]).collect(), rows)
}

fn negate(positions: &[usize]) -> Vec<Step> {
    let mut code = Code::default();
    let cells = positions.iter().map(|&position| Space::First.at(position));
    code.batch(cells.map(|cell| Instruction::copy(cell, Value::from(cell).negated_if(true))));
    code.finish()
}
