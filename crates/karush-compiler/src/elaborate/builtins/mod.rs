//! The built-in functions. A new one is a line of [`BUILTINS`], and the function that it names.

mod call;
mod derivatives;
mod einsum;
mod elementwise;
mod matrices;
mod reductions;
mod shapes;
mod simulation;

use super::{Elaborator, Tensor};
use crate::expr::{Binary, Expr, Graph, Unary};
use crate::syntax::Outcome;
pub(super) use call::{Builtin, Call};
pub(super) use derivatives::Derivatives;

/// How a built-in function gets its value.
#[derive(Clone, Copy)]
enum Rule {
    /// One node on each element.
    Each(Unary),
    /// One node on each pair of elements.
    Pairs(Binary),
    /// One scalar from all elements, or from each run of them along an axis.
    Reduce(Reduction),
    /// The same where no elements have no value.
    ReduceSome(Reduction),
    /// Any function of arguments whose elements are listed.
    Custom(Custom),
    /// The same for one that also takes whole tensors.
    Whole(Custom),
    /// The same, taking a derivative with respect to the second argument.
    Derivative(Custom),
    /// Another rule, whose kinks earn a warning unless they are rewritten.
    Kinked(&'static Rule),
}

/// A function of a list, and perhaps the same of the columns of a whole matrix.
#[derive(Clone, Copy)]
struct Reduction(fn(&mut Graph, &[Expr]) -> Expr, Option<reductions::OfColumns>);

type Custom = for<'a> fn(&mut Elaborator<'a>, &Call<'a>) -> Outcome<Tensor>;

use Rule::{Custom as With, Derivative, Each, Kinked, Pairs, Reduce, ReduceSome, Whole};

/// Each function by its usage, which is also what calls are checked against: `…` is any number of
/// further arguments, and `axis = k` may be left out.
pub(super) static BUILTINS: &[Builtin] = &[
    Builtin("sqrt(x)", Each(Unary::Sqrt)),
    Builtin("exp(x)", Each(Unary::Exp)),
    Builtin("ln(x)", Each(Unary::Ln)),
    Builtin("log(x)", Each(Unary::Ln)),
    Builtin("log2(x)", Each(Unary::Log2)),
    Builtin("log10(x)", Each(Unary::Log10)),
    Builtin("ln_1p(x)", Each(Unary::Ln1p)),
    Builtin("sin(x)", Each(Unary::Sin)),
    Builtin("cos(x)", Each(Unary::Cos)),
    Builtin("tan(x)", Each(Unary::Tan)),
    Builtin("asin(x)", Each(Unary::Asin)),
    Builtin("acos(x)", Each(Unary::Acos)),
    Builtin("atan(x)", Each(Unary::Atan)),
    Builtin("atan2(y, x)", Pairs(Binary::Atan2)),
    Builtin("sinh(x)", Each(Unary::Sinh)),
    Builtin("cosh(x)", Each(Unary::Cosh)),
    Builtin("tanh(x)", Each(Unary::Tanh)),
    Builtin("erf(x)", Each(Unary::Erf)),
    Builtin("abs(x)", Kinked(&Whole(elementwise::abs))),
    Builtin("sign(x)", Each(Unary::Sign)),
    Builtin("floor(x)", Each(Unary::Floor)),
    Builtin("ceil(x)", Each(Unary::Ceil)),
    Builtin("round(x)", Each(Unary::Round)),
    Builtin("xlogx(x)", Each(Unary::Xlogx)),
    Builtin("sigmoid(x)", Each(Unary::Sigmoid)),
    Builtin("softplus(x)", Each(Unary::Softplus)),
    Builtin("min(x, …, axis = k)", Kinked(&Whole(elementwise::min))),
    Builtin("max(x, …, axis = k)", Kinked(&Whole(elementwise::max))),
    Builtin("clamp(x, low, high)", Kinked(&Whole(elementwise::clamp))),
    Builtin("huber(x, delta)", Kinked(&Whole(elementwise::huber))),
    Builtin("sum(x, axis = k)", Reduce(Reduction(Graph::sum, Some(reductions::sums)))),
    Builtin("prod(x, axis = k)", Reduce(Reduction(reductions::prod, Some(reductions::products)))),
    Builtin("mean(x, axis = k)", ReduceSome(Reduction(reductions::mean, Some(reductions::means)))),
    Builtin(
        "sum_squares(x, axis = k)",
        Reduce(Reduction(reductions::sum_squares, Some(reductions::sums_of_squares))),
    ),
    Builtin("norm1(x, axis = k)", Kinked(&Reduce(Reduction(reductions::norm1, None)))),
    Builtin("norm2(x, axis = k)", Kinked(&Reduce(Reduction(Graph::norm2, None)))),
    Builtin("norm_inf(x, axis = k)", Kinked(&Reduce(Reduction(reductions::norm_inf, None)))),
    Builtin(
        "log_sum_exp(x, axis = k)",
        ReduceSome(Reduction(reductions::log_sum_exp, Some(reductions::log_sum_exps))),
    ),
    Builtin("dot(a, b)", Whole(reductions::dot)),
    Builtin("quad_form(x, p)", Whole(reductions::quad_form)),
    Builtin("trace(a)", Whole(reductions::trace)),
    Builtin("len(x)", Whole(shapes::len)),
    Builtin("transpose(x)", Whole(shapes::transpose)),
    Builtin("reshape(x, shape)", Whole(shapes::reshape)),
    Builtin("concat(a, …, axis = k)", Whole(shapes::concat)),
    Builtin("diag(x)", Whole(shapes::diag)),
    Builtin("eye(n)", With(shapes::eye)),
    Builtin("zeros(shape)", With(shapes::zeros)),
    Builtin("ones(shape)", With(shapes::ones)),
    Builtin("outer(a, b)", Whole(shapes::outer)),
    Builtin("cross(a, b)", With(shapes::cross)),
    Builtin("sparse(shape, rows, columns, values)", With(shapes::sparse)),
    Builtin("einsum(indices, a, …)", Whole(einsum::einsum)),
    Builtin("solve(a, b)", Whole(matrices::solve)),
    Builtin("inv(a)", Whole(matrices::inv)),
    Builtin("det(a)", Whole(matrices::det)),
    Builtin("logdet(a)", Whole(matrices::logdet)),
    Builtin("gradient(f, x)", Derivative(derivatives::gradient)),
    Builtin("jacobian(g, x)", Derivative(derivatives::jacobian)),
    Builtin("hessian(f, x)", Derivative(derivatives::hessian)),
    Builtin("sensitivity(e, p)", With(derivatives::sensitivity)),
    Builtin("rk4(ode, dt, x, …)", Whole(simulation::rk4)),
    Builtin("interp(grid, values, x)", With(simulation::interp)),
];
