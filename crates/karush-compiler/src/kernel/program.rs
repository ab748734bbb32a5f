//! Straight-line code over numbered registers.

use crate::expr::{Binary, Unary};

/// A kernel as a list of instructions.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Program {
    /// The instructions, in order.
    pub instructions: Vec<Instruction>,
    /// The number of registers.
    pub registers: usize,
    /// How many more [`Program::operations`] there would be without [`Kernel::simplified`].
    ///
    /// [`Kernel::simplified`]: super::Kernel::simplified
    pub saved: usize,
}

/// The number of a register.
pub type Register = u32;

/// One step. It reads its operands before it writes its results.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Instruction {
    /// Sets a register.
    Set(Register, Operation),
    /// Sets the first register to the sine of the third, and the second to its cosine.
    SinCos(Register, Register, Register),
    /// Writes an output.
    Store(usize, Register),
}

/// What gives one value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation<R = Register> {
    /// Reads an input.
    Load(usize),
    /// A number.
    Constant(f64),
    /// A function of one argument.
    Unary(Unary, R),
    /// A function of two.
    Binary(Binary, R, R),
    /// `a · b + c`.
    ProductPlus(R, R, R),
    /// `a · b − c`.
    ProductMinus(R, R, R),
    /// `a − b · c`.
    MinusProduct(R, R, R),
    /// The second operand where the first is not zero, else the third.
    Select(R, R, R),
}

impl<R> Operation<R> {
    /// The same operation on the images of its operands, which are taken in order.
    pub fn map<S>(self, mut image: impl FnMut(R) -> S) -> Operation<S> {
        use Operation::*;
        match self {
            Load(input) => Load(input),
            Constant(value) => Constant(value),
            Unary(function, a) => Unary(function, image(a)),
            Binary(function, a, b) => Binary(function, image(a), image(b)),
            ProductPlus(a, b, c) => ProductPlus(image(a), image(b), image(c)),
            ProductMinus(a, b, c) => ProductMinus(image(a), image(b), image(c)),
            MinusProduct(a, b, c) => MinusProduct(image(a), image(b), image(c)),
            Select(a, b, c) => Select(image(a), image(b), image(c)),
        }
    }

    /// Calls `visit` on each operand, in order.
    pub fn operands(self, visit: impl FnMut(R)) {
        self.map(visit);
    }

    /// Roughly the time that it takes, in multiplications.
    pub fn cost(self) -> usize {
        match self {
            Self::Load(_) | Self::Constant(_) => 0,
            Self::Unary(function, _) => match function {
                Unary::Neg | Unary::Frozen => 0,
                Unary::Abs | Unary::Not | Unary::Sign => 1,
                Unary::Sqrt | Unary::Floor | Unary::Ceil | Unary::Round => 10,
                _ => 30,
            },
            Self::Binary(Binary::Div, ..) => 8,
            Self::Binary(Binary::Pow | Binary::Atan2 | Binary::Rem, ..) => 100,
            _ => 1,
        }
    }
}

impl Instruction {
    /// The registers that it reads.
    pub(super) fn sources(self) -> Vec<Register> {
        let mut sources = Vec::new();
        match self {
            Self::Set(_, operation) => operation.operands(|source| sources.push(source)),
            Self::SinCos(.., source) | Self::Store(_, source) => sources.push(source),
        }
        sources
    }

    /// The registers that it writes.
    pub(super) fn targets(self) -> Vec<Register> {
        match self {
            Self::Set(target, _) => vec![target],
            Self::SinCos(sin, cos, _) => vec![sin, cos],
            Self::Store(..) => Vec::new(),
        }
    }
}

impl Program {
    /// The number of arithmetic instructions. A fused multiply-add is one, and a negation none.
    pub fn operations(&self) -> usize {
        self.costs().filter(|&cost| cost > 0).count()
    }

    /// Roughly the time that the arithmetic takes, in multiplications.
    pub fn cost(&self) -> usize {
        self.costs().sum()
    }

    fn costs(&self) -> impl Iterator<Item = usize> {
        self.instructions.iter().map(|instruction| match *instruction {
            Instruction::Set(_, operation) => operation.cost(),
            Instruction::SinCos(.., angle) => Operation::Unary(Unary::Sin, angle).cost(),
            Instruction::Store(..) => 0,
        })
    }
}
