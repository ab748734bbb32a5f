//! Runs a kernel's program with the very operations that generated code would use.

use karush::elementary;
use karush::machine::Number;
use karush_compiler::expr::{Binary, Unary};
use karush_compiler::kernel::{Instruction, Operation, Program};

/// Runs `program`, which needs `program.registers` of `registers`, whatever they hold.
///
/// For packs, call it inside `Machine::enter`.
#[inline(always)]
pub fn run<N: Number>(
    program: &Program,
    registers: &mut [N],
    mut load: impl FnMut(usize) -> N,
    mut store: impl FnMut(usize, N),
) {
    for &instruction in &program.instructions {
        let at = |register: u32| registers[register as usize];
        match instruction {
            Instruction::Set(target, operation) => {
                registers[target as usize] = match operation {
                    Operation::Load(input) => load(input),
                    Operation::Constant(value) => at(target).constant(value),
                    Operation::Unary(function, a) => unary(function, at(a)),
                    Operation::Binary(function, a, b) => binary(function, at(a), at(b)),
                    Operation::ProductPlus(a, b, c) => at(a).times_plus(at(b), at(c)),
                    Operation::ProductMinus(a, b, c) => at(a).times_plus(at(b), -at(c)),
                    Operation::MinusProduct(a, b, c) => at(a).minus_product(at(b), at(c)),
                    Operation::Select(a, b, c) => elementary::select(at(a), at(b), at(c)),
                }
            }
            Instruction::SinCos(sin, cos, angle) => {
                (registers[sin as usize], registers[cos as usize]) = elementary::sin_cos(at(angle));
            }
            Instruction::Store(output, source) => store(output, at(source)),
        }
    }
}

#[inline(always)]
fn unary<N: Number>(function: Unary, x: N) -> N {
    match function {
        Unary::Frozen => x,
        Unary::Neg => -x,
        Unary::Sqrt => x.root(),
        Unary::Abs => x.magnitude(),
        Unary::Exp => elementary::exp(x),
        Unary::Ln => elementary::ln(x),
        Unary::Log2 => elementary::log2(x),
        Unary::Log10 => elementary::log10(x),
        Unary::Ln1p => elementary::ln_1p(x),
        Unary::Sin => elementary::sin(x),
        Unary::Cos => elementary::cos(x),
        Unary::Tan => elementary::tan(x),
        Unary::Asin => elementary::asin(x),
        Unary::Acos => elementary::acos(x),
        Unary::Atan => elementary::atan(x),
        Unary::Sinh => elementary::sinh(x),
        Unary::Cosh => elementary::cosh(x),
        Unary::Tanh => elementary::tanh(x),
        Unary::Erf => elementary::erf(x),
        Unary::Sign => elementary::sign(x),
        Unary::Floor => elementary::floor(x),
        Unary::Ceil => elementary::ceil(x),
        Unary::Round => elementary::round(x),
        Unary::Xlogx => elementary::xlogx(x),
        Unary::Sigmoid => elementary::sigmoid(x),
        Unary::Softplus => elementary::softplus(x),
        Unary::Not => elementary::not(x),
    }
}

#[inline(always)]
fn binary<N: Number>(function: Binary, a: N, b: N) -> N {
    match function {
        Binary::Add => a + b,
        Binary::Sub => a - b,
        Binary::Mul => a * b,
        Binary::Div => a / b,
        Binary::Pow => elementary::pow(a, b),
        Binary::Rem => elementary::rem(a, b),
        Binary::Atan2 => elementary::atan2(a, b),
        Binary::Min => elementary::min(a, b),
        Binary::Max => elementary::max(a, b),
        Binary::Huber => elementary::huber(a, b),
        Binary::Less => elementary::less(a, b),
        Binary::LessEqual => elementary::less_equal(a, b),
        Binary::Equal => elementary::equal(a, b),
        Binary::And => elementary::and(a, b),
        Binary::Or => elementary::or(a, b),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use karush::machine::Real;

    const VALUES: [f64; 13] = [
        -0.0,
        0.0,
        1.0,
        -1.0,
        0.25,
        -0.5,
        2.5,
        -3.0,
        7.0,
        30.0,
        f64::INFINITY,
        f64::NEG_INFINITY,
        f64::NAN,
    ];

    /// The runtime must give what the compiler folds a constant to.
    fn check<R: Real>(found: R, folded: f64, case: std::fmt::Arguments) {
        let (found, folded) = (found.to_f64(), R::of(folded).to_f64());
        let within = if R::SINGLE { 1e-6 } else { 2e-15 };
        let same = found == folded || found.is_nan() && folded.is_nan();
        assert!(same || (found / folded - 1.0).abs() <= within, "{case} is {found}, not {folded}");
    }

    #[test]
    fn functions_of_one_argument() {
        for (function, x) in Unary::ALL.iter().flat_map(|&f| VALUES.map(|x| (f, x))) {
            let folded = function.apply(x);
            check(unary(function, x), folded, format_args!("{function:?}({x})"));
            check(unary(function, x as f32), folded, format_args!("{function:?}({x}f32)"));
        }
    }

    #[test]
    fn functions_of_two_arguments() {
        for (function, a) in Binary::ALL.iter().flat_map(|&f| VALUES.map(|a| (f, a))) {
            for b in VALUES {
                let folded = function.apply(a, b);
                check(binary(function, a, b), folded, format_args!("{function:?}({a}, {b})"));
                let single = binary(function, a as f32, b as f32);
                check(single, folded, format_args!("{function:?}({a}f32, {b}f32)"));
            }
        }
    }
}
