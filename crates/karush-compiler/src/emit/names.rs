//! The tables that turn the indices in a failure into the model's names.

use super::tokens::{count, offset};
use crate::expr::Node;
use crate::model::{Field, Model};
use crate::plan::Plan;
use crate::tensor::Op;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use std::collections::BTreeSet;

/// What the runtime's `Names` holds, for generated code and for the interpreter.
#[derive(Clone, Debug)]
pub struct Names<'a> {
    /// Each parameter, and whether only bounds read it.
    pub parameters: Vec<(&'a Field, bool)>,
    /// The variables that users see.
    pub variables: Vec<Placed<'a>>,
    /// The constraints.
    pub constraints: Vec<Placed<'a>>,
    /// Runs of [`Model::weights`]: their count, and the parameter to blame.
    pub weights: Vec<(usize, &'a str)>,
}

/// A variable or a constraint, and where its elements lie in a method's vector.
#[derive(Clone, Debug)]
pub struct Placed<'a> {
    /// Its name and shape.
    pub field: &'a Field,
    /// Whether the user named it.
    pub named: bool,
    /// Its elements.
    pub grids: Vec<Grid>,
}

/// Evenly spaced elements. Each pair is a place in the vector and a position in the tensor.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grid {
    /// The first element.
    pub first: [isize; 2],
    /// The count and the step of each axis, the innermost first.
    pub axes: Vec<(isize, [isize; 2])>,
}

impl<'a> Names<'a> {
    /// The tables of `model`, which was compiled to `plan`.
    pub fn new(model: &'a Model, plan: &Plan) -> Self {
        let variables =
            model.variables.iter().filter(|variable| !variable.hidden).map(|variable| {
                let elements = variable.unknowns.iter().enumerate();
                let grids =
                    grids(elements.map(|(position, &unknown)| [unknown as usize, position]));
                Placed { field: &variable.field, named: true, grids }
            });
        let mut elements = vec![Vec::new(); model.constraints.len()];
        for place in &plan.places {
            elements[place.constraint].push([place.position, place.element]);
        }
        let constraints = model.constraints.iter().zip(elements).map(|(constraint, elements)| {
            Placed { field: &constraint.field, named: constraint.labelled, grids: grids(elements) }
        });
        let weights = model.weights.chunk_by(|a, b| a.parameter == b.parameter);
        let weights =
            weights.map(|run| (run.len(), &*model.parameters[run[0].parameter].field.name));
        Self {
            parameters: parameters(model),
            variables: variables.collect(),
            constraints: constraints.collect(),
            weights: weights.collect(),
        }
    }
}

fn parameters(model: &Model) -> Vec<(&Field, bool)> {
    let first = |leaf| match model.graph.node(leaf) {
        Node::Param(element) => Some(element as usize),
        Node::Tensor(..) => match model.graph.tensor(leaf).op {
            Op::Parameter(first) => Some(first),
            _ => None,
        },
        _ => None,
    };
    let read: BTreeSet<usize> =
        model.graph.leaves(&model.roots()).into_iter().filter_map(first).collect();
    let mut end = 0;
    let fields = model.parameters.iter().map(|parameter| &parameter.field);
    let is_unread = |field: &Field| {
        end += field.size();
        read.range(end - field.size()..end).next().is_none()
    };
    fields.clone().zip(fields.map(is_unread)).collect()
}

/// Folds evenly spaced elements into grids, and those into larger grids, for as long as any are left.
fn grids(elements: impl IntoIterator<Item = [usize; 2]>) -> Vec<Grid> {
    let single =
        |element: [usize; 2]| Grid { first: element.map(|n| n as isize), axes: Vec::new() };
    let mut grids: Vec<Grid> = elements.into_iter().map(single).collect();
    grids.sort_by_key(|grid| grid.first);
    grids.dedup_by_key(|grid| grid.first[0]);
    loop {
        let folded = fold(&grids);
        if folded.len() == grids.len() {
            return grids;
        }
        grids = folded;
        grids.sort_by(|a, b| a.axes.cmp(&b.axes));
    }
}

fn fold(mut grids: &[Grid]) -> Vec<Grid> {
    let step = |pair: &[Grid]| {
        (pair[0].axes == pair[1].axes).then(|| [0, 1].map(|i| pair[1].first[i] - pair[0].first[i]))
    };
    let mut folded = Vec::new();
    while let Some(mut grid) = grids.first().cloned() {
        let mut length = 1;
        if let Some(first) = grids.get(..2).and_then(step) {
            length += grids.windows(2).take_while(|pair| step(pair) == Some(first)).count();
            grid.axes.push((length as isize, first));
        }
        folded.push(grid);
        grids = &grids[length..];
    }
    folded
}

impl ToTokens for Names<'_> {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let Self { variables, constraints, .. } = self;
        let parameters = self.parameters.iter().map(|(field, only_bounds)| {
            let field = name_and_shape(field);
            quote!(Parameter { #field, only_bounds: #only_bounds })
        });
        let weights = self.weights.iter().map(|&(length, name)| {
            let length = count(length);
            quote!((#length, #name))
        });
        tokens.extend(quote! {
            Names {
                parameters: &[#(#parameters),*],
                variables: &[#(#variables),*],
                constraints: &[#(#constraints),*],
                weights: &[#(#weights),*],
            }
        });
    }
}

impl ToTokens for Placed<'_> {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let (field, Self { named, grids, .. }) = (name_and_shape(self.field), self);
        tokens.extend(quote!(Placed { #field, named: #named, grids: &[#(#grids),*] }));
    }
}

impl ToTokens for Grid {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let first = self.first.map(offset);
        let axes = self.axes.iter().map(|&(length, [place, position])| {
            let numbers = [length, place, position].map(offset);
            quote!(Axis(#(#numbers),*))
        });
        tokens.extend(quote!(Grid(#(#first,)* &[#(#axes),*])));
    }
}

fn name_and_shape(Field { name, shape, .. }: &Field) -> TokenStream {
    let shape = shape.iter().map(|&size| count(size));
    quote!(name: #name, shape: &[#(#shape),*])
}

#[cfg(test)]
mod tests {
    use super::{Grid, grids};

    fn expand(grid: &Grid) -> Vec<[isize; 2]> {
        grid.axes.iter().fold(vec![grid.first], |inner, &(length, [a, b])| {
            (0..length)
                .flat_map(|i| inner.iter().map(move |[x, y]| [x + i * a, y + i * b]))
                .collect()
        })
    }

    #[test]
    fn grids_hold_exactly_the_elements_given() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut places: Vec<usize> = (0..60).filter(|_| rng.u8(..4) > 0).collect();
            places.rotate_left(rng.usize(..10));
            let elements: Vec<_> =
                places.iter().enumerate().map(|(i, &place)| [place, i]).collect();
            let mut found: Vec<_> = grids(elements.clone()).iter().flat_map(expand).collect();
            found.sort_by_key(|&[_, position]| position);
            assert_eq!(found, elements.iter().map(|e| e.map(|n| n as isize)).collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_longer_horizon_needs_no_more_grids() {
        let of_horizon = |stages: usize| {
            let places = (0..stages).flat_map(|k| [0, 1, 3, 7, 8].map(|i| 12 * k + i));
            grids(places.enumerate().map(|(position, place)| [place, position])).len()
        };
        assert_eq!(of_horizon(40), of_horizon(400));
    }
}
