//! The syntax tree.

use super::Span;
use std::{ops::Range, rc::Rc};

/// One declaration of a name. Each use of the name holds it, so values live in a plain list.
pub(crate) type Slot = usize;

#[derive(Default)]
pub(crate) struct Tree {
    pub statements: Vec<Statement>,
    /// The name behind each slot.
    pub names: Vec<Rc<str>>,
}

#[derive(Clone)]
pub(crate) struct Name {
    pub text: Rc<str>,
    pub span: Span,
}

pub(crate) enum Statement {
    Declare(Box<Declaration>),
    Let {
        slot: Slot,
        shape: Option<Term>,
        value: Term,
    },
    Assign(Box<Assignment>),
    Function(Slot, Box<Function>),
    For(Box<Loop>),
    If(Box<Choice>),
    Options(Vec<Setting>),
    Cost(Sense, Span, Term),
    /// `subject_to`.
    Constraints(Span, Block),
    Side(Box<Side>),
    Labelled {
        label: Name,
        docs: Vec<String>,
        body: Block,
    },
    Constraint(Comparison, Span),
    /// One whose error has been reported.
    Broken,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Const,
    Param,
    Var,
    Output,
}

pub(crate) struct Declaration {
    pub role: Role,
    pub name: Name,
    pub slot: Slot,
    pub docs: Vec<String>,
    pub annotation: Option<Annotation>,
    pub symmetric: Option<Span>,
    /// The argument of `#[scale(…)]`.
    pub scale: Option<Term>,
    pub value: Option<Term>,
    /// Whether it stands outside all blocks.
    pub is_global: bool,
}

/// What follows the colon of a declaration.
pub(crate) enum Annotation {
    Usize,
    Real,
    Shape(Term),
}

pub(crate) struct Assignment {
    pub slot: Slot,
    pub target: Span,
    /// One list for each pair of brackets.
    pub subscripts: Vec<Vec<Subscript>>,
    /// The operator of `+=` or `-=`.
    pub operator: Option<Operator>,
    pub value: Term,
}

pub(crate) struct Function {
    pub name: Name,
    pub parameters: Vec<Formal>,
    pub result: Option<Term>,
    pub body: Block,
    /// Its parameters and everything declared within it.
    pub slots: Range<Slot>,
}

/// A parameter of a function.
pub(crate) struct Formal {
    pub slot: Slot,
    pub shape: Option<Term>,
    /// Whether the body takes a derivative with respect to it.
    pub differentiated: bool,
}

pub(crate) struct Loop {
    pub slot: Slot,
    pub start: Term,
    pub end: Term,
    pub inclusive: bool,
    pub body: Block,
    /// The earlier names that it assigns to.
    pub assigned: Vec<Slot>,
}

/// `if`, with all its `else if`s.
pub(crate) struct Choice {
    pub branches: Vec<(Term, Block)>,
    pub otherwise: Option<Block>,
    /// The earlier names that it assigns to.
    pub assigned: Vec<Slot>,
}

pub(crate) struct Block {
    pub statements: Vec<Statement>,
    pub value: Option<Term>,
    pub span: Span,
}

/// One line of `options`.
pub(crate) struct Setting {
    pub name: Name,
    pub span: Span,
    /// The value, if it is a single word.
    pub word: Option<Rc<str>>,
    /// The value, if it is an expression.
    pub value: Option<Term>,
    pub is_override: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sense {
    Minimize,
    Maximize,
    Minmax,
}

/// A block of a game.
pub(crate) struct Side {
    pub party: Party,
    pub span: Span,
    pub variables: Vec<(Slot, Span)>,
    pub body: Option<Block>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Party {
    Minimizer,
    Maximizer,
    Player,
    Latent,
}

/// An expression as it is written.
pub(crate) struct Term {
    pub form: Form,
    pub span: Span,
}

pub(crate) enum Form {
    Number(f64),
    Text(Rc<str>),
    Name(Slot),
    List(Vec<Term>),
    Repeat(Box<Term>, Box<Term>),
    Negate(Box<Term>),
    Not(Box<Term>),
    /// Operators of one precedence, applied from the left.
    Run(Box<Term>, Vec<(Operator, Term)>),
    Compare(Box<Comparison>),
    Index(Box<Term>, Vec<Subscript>),
    Transpose(Box<Term>),
    Call(Box<Call>),
    For(Box<Loop>),
    If(Box<Choice>),
    Block(Box<Block>),
    /// One whose error has been reported.
    Broken,
}

pub(crate) struct Call {
    pub callee: Term,
    pub arguments: Vec<Term>,
    pub axis: Option<Term>,
}

pub(crate) enum Subscript {
    /// An index, or a vector of them.
    At(Term),
    Slice {
        start: Option<Term>,
        end: Option<Term>,
        inclusive: bool,
        span: Span,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operator {
    Or,
    And,
    Add,
    Subtract,
    Multiply,
    MultiplyEach,
    Divide,
    Remainder,
    MatrixProduct,
    Power,
}

/// `a <= b`, or a chain of such.
pub(crate) struct Comparison {
    pub sides: Vec<Term>,
    pub relations: Vec<(Relation, Span)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Relation {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
}

impl Statement {
    /// Whether it is a syntax error, or a loop or a choice whose value may be lost to one.
    pub fn is_broken(&self) -> bool {
        let within = |block: &Block| block.statements.iter().any(Self::is_broken);
        match self {
            Self::Broken => true,
            Self::For(repetition) => within(&repetition.body),
            Self::If(choice) => choice.bodies().any(within),
            _ => false,
        }
    }
}

impl Choice {
    pub fn bodies(&self) -> impl Iterator<Item = &Block> {
        self.branches.iter().map(|(_, body)| body).chain(&self.otherwise)
    }
}
