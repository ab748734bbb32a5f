//! The nodes of a canonical kernel, as egg's language.

use crate::expr::{Binary, Expr, Node, Unary};
use crate::kernel::Operation;
use egg::{FromOp, FromOpError, Id, Language};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Operator {
    Const(u64),
    Input(u32),
    Unary(Unary),
    Binary(Binary),
    Select,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Term {
    pub operator: Operator,
    /// Whether it must be rounded as it is written. No rule matches such a term.
    exact: bool,
    operands: [Id; 3],
}

impl Term {
    /// `node`, with the class of each operand from `classes`.
    pub fn new(node: Node, exact: bool, classes: &[Id]) -> Self {
        let (operator, operands): (_, &[Expr]) = match node {
            Node::Const(bits) => (Operator::Const(bits), &[]),
            Node::Input(input) => (Operator::Input(input), &[]),
            Node::Unary(function, a) => (Operator::Unary(function), &[a]),
            Node::Binary(function, a, b) => (Operator::Binary(function), &[a, b]),
            Node::Select(a, b, c) => (Operator::Select, &[a, b, c]),
            _ => unreachable!("a canonical kernel holds no {node:?}"),
        };
        let term = Self::of(operator, operands.iter().map(|operand| classes[operand.index()]));
        Self { exact: exact && !operands.is_empty(), ..term }
    }

    pub fn of(operator: Operator, operands: impl IntoIterator<Item = Id>) -> Self {
        let mut term = Self { operator, exact: false, operands: [Id::default(); 3] };
        term.operands.iter_mut().zip(operands).for_each(|(place, operand)| *place = operand);
        term
    }

    pub fn constant(value: f64) -> Self {
        Self::of(Operator::Const((value + 0.0).to_bits()), [])
    }

    /// The node, with the `image` of each operand.
    pub fn node(self, image: impl Fn(Id) -> Expr) -> Node {
        let [a, b, c] = self.operands;
        match self.operator {
            Operator::Const(bits) => Node::Const(bits),
            Operator::Input(input) => Node::Input(input),
            Operator::Unary(function) => Node::Unary(function, image(a)),
            Operator::Binary(function) => Node::Binary(function, image(a), image(b)),
            Operator::Select => Node::Select(image(a), image(b), image(c)),
        }
    }

    pub fn cost(self) -> usize {
        match self.operator {
            Operator::Const(_) | Operator::Input(_) => 0,
            Operator::Unary(function) => Operation::Unary(function, ()).cost(),
            Operator::Binary(function) => Operation::Binary(function, (), ()).cost(),
            Operator::Select => Operation::Select((), (), ()).cost(),
        }
    }

    fn arity(&self) -> usize {
        match self.operator {
            Operator::Const(_) | Operator::Input(_) => 0,
            Operator::Unary(_) => 1,
            Operator::Binary(_) => 2,
            Operator::Select => 3,
        }
    }
}

impl Language for Term {
    type Discriminant = (Operator, bool);

    fn discriminant(&self) -> Self::Discriminant {
        (self.operator, self.exact)
    }

    fn matches(&self, other: &Self) -> bool {
        self.discriminant() == other.discriminant()
    }

    fn children(&self) -> &[Id] {
        &self.operands[..self.arity()]
    }

    fn children_mut(&mut self) -> &mut [Id] {
        let arity = self.arity();
        &mut self.operands[..arity]
    }
}

impl FromOp for Term {
    type Error = FromOpError;

    /// Reads the operators that the rules use.
    fn from_op(name: &str, operands: Vec<Id>) -> Result<Self, FromOpError> {
        let operator = match name {
            "+" => Operator::Binary(Binary::Add),
            "-" => Operator::Binary(Binary::Sub),
            "*" => Operator::Binary(Binary::Mul),
            "/" => Operator::Binary(Binary::Div),
            "neg" => Operator::Unary(Unary::Neg),
            "abs" => Operator::Unary(Unary::Abs),
            "sqrt" => Operator::Unary(Unary::Sqrt),
            "exp" => Operator::Unary(Unary::Exp),
            "ln" => Operator::Unary(Unary::Ln),
            "ln_1p" => Operator::Unary(Unary::Ln1p),
            "sin" => Operator::Unary(Unary::Sin),
            "cos" => Operator::Unary(Unary::Cos),
            "sigmoid" => Operator::Unary(Unary::Sigmoid),
            "softplus" => Operator::Unary(Unary::Softplus),
            _ => return name.parse().map(Self::constant).or(Err(FromOpError::new(name, operands))),
        };
        Ok(Self::of(operator, operands))
    }
}
