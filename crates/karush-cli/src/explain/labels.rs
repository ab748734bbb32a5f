//! The model's names for the indices of a method's vector.

use super::matrix::Matrix;
use karush_compiler::model::{Field, Model};
use karush_compiler::plan::Plan;
use std::collections::BTreeMap;

pub struct Labels<'a> {
    /// In the order of their first indices.
    pub blocks: Vec<Block<'a>>,
    /// The block and the element of each index of the matrix.
    places: Vec<Option<(usize, usize)>>,
}

/// A variable, a constraint, or some of what the compiler added.
pub struct Block<'a> {
    pub name: String,
    pub kind: Kind,
    /// The number of its indices in the matrix.
    pub size: usize,
    pub field: Option<&'a Field>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Variable,
    /// The unknowns that stand for non-smooth terms.
    Hidden,
    Constraint,
    /// The unknowns that stand for wide operands.
    Lifted,
    /// The equalities that define those.
    Definition,
    /// One unknown for each cone.
    Cone,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Variable => "variable",
            Self::Hidden => "hidden variable",
            Self::Constraint => "constraint",
            Self::Lifted | Self::Definition | Self::Cone => "added by the compiler",
        }
    }
}

impl<'a> Labels<'a> {
    pub fn new(model: &'a Model, plan: &Plan, matrix: &Matrix<'_>) -> Self {
        let (mut candidates, mut claims) = declared(model, plan);
        let first_added = candidates.len();
        let added =
            [("(lifted)", Kind::Lifted), ("(cones)", Kind::Cone), ("(lifting)", Kind::Definition)];
        candidates.extend(
            added.map(|(name, kind)| Some(Block { name: name.into(), kind, size: 0, field: None })),
        );
        let (mut numbers, mut blocks) = (vec![0; candidates.len()], Vec::new());
        let mut places = vec![None; claims.len()];
        for index in matrix.structure.indices() {
            let unclaimed = match index < plan.layout.variables {
                true => first_added + usize::from(matrix.structure.is_inequality(index)),
                false => first_added + 2,
            };
            let claim = claims[index].take();
            let candidate = claim.map_or(unclaimed, |claim| claim.0);
            if let Some(block) = candidates[candidate].take() {
                numbers[candidate] = blocks.len();
                blocks.push(block);
            }
            let block: &mut Block<'_> = &mut blocks[numbers[candidate]];
            places[index] = Some((numbers[candidate], claim.map_or(block.size, |claim| claim.1)));
            block.size += 1;
        }
        Self { blocks, places }
    }

    /// The block and the element of `index`.
    pub fn place(&self, index: usize) -> (usize, usize) {
        self.places[index].expect("the index is in the matrix")
    }

    pub fn block(&self, index: usize) -> usize {
        self.place(index).0
    }

    /// Such as `dynamics[3, 1]`.
    pub fn name(&self, index: usize) -> String {
        let (block, mut element) = self.place(index);
        let Block { name, field, kind, .. } = &self.blocks[block];
        let Some(Field { shape, .. }) = field.filter(|_| *kind != Kind::Hidden) else {
            return format!("{name}[{element}]");
        };
        let mut subscripts = vec![String::new(); shape.len()];
        for (subscript, &size) in subscripts.iter_mut().zip(shape).rev() {
            *subscript = (element % size).to_string();
            element /= size;
        }
        if shape.is_empty() { name.clone() } else { format!("{name}[{}]", subscripts.join(", ")) }
    }
}

/// For each index, the number of the declaration that it belongs to, and its element there.
type Claims = Vec<Option<(usize, usize)>>;

/// The model's variables and then its constraints.
fn declared<'a>(model: &'a Model, plan: &Plan) -> (Vec<Option<Block<'a>>>, Claims) {
    let (mut blocks, mut claims) = (Vec::new(), vec![None; plan.layout.len()]);
    for (number, variable) in model.variables.iter().enumerate() {
        let field = &variable.field;
        let (name, kind) = match variable.hidden {
            true => (format!("(hidden, {})", field.name), Kind::Hidden),
            false => (field.name.clone(), Kind::Variable),
        };
        blocks.push(Some(Block { name, kind, size: 0, field: Some(field) }));
        for (element, &unknown) in variable.unknowns.iter().enumerate() {
            claims[unknown as usize].get_or_insert((number, element));
        }
    }
    for place in plan.places.iter().filter(|place| place.position >= plan.layout.variables) {
        claims[place.position] = Some((blocks.len() + place.constraint, place.element));
    }
    // Each hidden variable has one constraint, and these come last.
    let hidden = model.variables.iter().filter(|variable| variable.hidden).count();
    blocks.extend(model.constraints.iter().enumerate().map(|(number, constraint)| {
        let field = &constraint.field;
        let (name, field) = match number + hidden >= model.constraints.len() {
            true => (format!("(hidden rows, {})", field.name), None),
            false => (field.name.clone(), Some(field)),
        };
        Some(Block { name, kind: Kind::Constraint, size: 0, field })
    }));
    tell_apart(blocks.iter_mut().flatten());
    (blocks, claims)
}

/// Numbers the blocks that are named after one line.
fn tell_apart<'a: 'b, 'b>(blocks: impl Iterator<Item = &'b mut Block<'a>>) {
    let mut namesakes = BTreeMap::<_, Vec<&mut String>>::new();
    for Block { name, kind, .. } in blocks {
        namesakes.entry((kind.name(), name.clone())).or_default().push(name);
    }
    for names in namesakes.into_values().filter(|names| names.len() > 1) {
        (1..).zip(names).for_each(|(number, name)| *name += &format!(" #{number}"));
    }
}
