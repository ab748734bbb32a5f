//! Refuses a method that does not fit the model, and says why.

use super::Elaborator;
use crate::expr::Expr;
use crate::forms::{Profile, flat_unknown, is_sum_of_squares, survey_rows};
use crate::model::{Goal, Method, Variable};
use crate::syntax::{Fault, Outcome, Span, fault};

/// `reduced_newton` keeps two dense matrices of this order, and fills one in cubic time.
const MOST_REDUCED: usize = 1000;
/// The default iteration limit of `projected_gradient`, whose steps are cheap and many.
const GRADIENT_ITERATIONS: u32 = 20_000;

const DEFAULT_HELP: &str = "the default method, `interior_point`, takes any model";

/// An option as the user wrote it.
struct Choice {
    text: String,
    span: Span,
}

impl Elaborator<'_> {
    /// Checks `method`, `hessian` and `keep_feasible` against the finished model.
    pub(super) fn check_fit(&mut self) {
        let options = self.model.options.clone();
        let asked = [
            ("method", (options.method != Method::InteriorPoint).then(|| options.method.name())),
            ("hessian", (options.gauss_newton == Some(true)).then_some("gauss_newton")),
            ("keep_feasible", options.keep_feasible.then_some("true")),
        ];
        for (name, value) in asked {
            let (Some(value), Some(&span)) = (value, self.options.get(name)) else { continue };
            let choice = Choice { text: format!("`{name} = {value}`"), span };
            let outcome = self.sole_cost(&choice).and_then(|cost| match name {
                "method" => self.check_method(&choice, cost),
                "hessian" => self.check_gauss_newton(&choice, cost),
                _ => self.check_keep_feasible(&choice),
            });
            self.recover(outcome);
        }
        if options.method == Method::ProjectedGradient {
            self.model.options.max_iterations.get_or_insert(GRADIENT_ITERATIONS);
        }
    }

    fn sole_cost(&self, Choice { text, span }: &Choice) -> Outcome<Expr> {
        let kind = match self.model.goal {
            Goal::Minimize(cost) => return Ok(cost.value),
            Goal::Evaluate => "has no unknowns",
            Goal::Minmax(_) | Goal::Nash(_) => "is a game",
        };
        Err(fault!(*span, "{text} is for minimisation, and this model {kind}").help("leave it out"))
    }

    /// Only the default method ends with the multipliers and the barrier that `sensitivity` needs.
    fn check_no_sensitivity(&self, Choice { text, .. }: &Choice) -> Outcome<()> {
        match self.derivatives.first_sensitivity {
            Some(span) => Err(fault!(span, "{text} gives no `sensitivity`").help(DEFAULT_HELP)),
            None => Ok(()),
        }
    }

    fn check_method(&mut self, choice: &Choice, cost: Expr) -> Outcome<()> {
        self.check_no_sensitivity(choice)?;
        let (method, rows) = (self.model.options.method, survey_rows(&mut self.graph, &self.model));
        if let Some(row) = rows.iter().find(|row| row.constraint >= self.constraints.all.len()) {
            let place = &self.model.constraints[row.constraint].field.name;
            return Err(fault!(choice.span, "{} needs smooth functions", choice.text)
                .note(format!("a non-smooth term becomes hidden inequalities ({place})"))
                .help(DEFAULT_HELP));
        }
        let inequality = rows.iter().find(|row| !row.is_equality);
        if let Some(row) = inequality.filter(|_| method != Method::ProjectedGradient) {
            let help = format!("{DEFAULT_HELP}; or let a barrier such as `-ln(x)` imply it");
            return Err(self.misfit(choice, row, "takes no inequalities").help(help));
        }
        if let Some(row) = rows.iter().find(|row| !row.is_affine && method != Method::Newton) {
            let help = "`interior_point` takes any constraint, and `newton` any equality";
            return Err(self.misfit(choice, row, "takes only affine constraints").help(help));
        }
        match (method, self.model.starts.len()) {
            (Method::ProjectedGradient, _) if inequality.is_some() => {
                self.check_apart(choice, &rows)
            }
            (Method::DualNewton, _) => self.check_curved(choice, cost),
            (Method::ReducedNewton, count) if count > MOST_REDUCED => Err(fault!(
                choice.span,
                "{} is dense and takes at most {MOST_REDUCED} unknowns, but there are {count}",
                choice.text
            )
            .help("`feasible_newton` takes the same steps with a sparse factorisation")),
            _ => Ok(()),
        }
    }

    /// Beside inequalities, a projection is cheap only if each row has unknowns of its own.
    fn check_apart(&self, choice: &Choice, rows: &[Profile]) -> Outcome<()> {
        let mut is_taken = vec![false; self.model.starts.len()];
        for row in rows.iter().filter(|row| !row.is_bound) {
            if let Some(&shared) = row.unknowns.iter().find(|&&unknown| is_taken[unknown]) {
                let name = &self.holder(shared).1.field.name;
                return Err(self
                    .misfit(choice, row, "cannot project on this constraint")
                    .note(format!("it shares an element of `{name}` with another that is no bound"))
                    .note("the set must be a box, an affine subspace, or simplices that are apart")
                    .help(DEFAULT_HELP));
            }
            row.unknowns.iter().for_each(|&unknown| is_taken[unknown] = true);
        }
        Ok(())
    }

    /// The Lagrangian has no minimum in an unknown that it is linear in.
    fn check_curved(&mut self, choice: &Choice, cost: Expr) -> Outcome<()> {
        let Some(flat) = flat_unknown(&mut self.graph, cost, self.model.starts.len()) else {
            return Ok(());
        };
        let (index, variable) = self.holder(flat);
        let (span, name) = (self.declared.variable_spans[index], &variable.field.name);
        let part = if variable.unknowns.len() > 1 { "an element of " } else { "" };
        Err(fault!(span, "{} needs a cost that is strictly convex in every unknown", choice.text)
            .note(format!(
                "it has no curvature in {part}`{name}`, so the dual function is not smooth"
            ))
            .help("`newton` needs curvature only along the equalities"))
    }

    fn check_gauss_newton(&mut self, Choice { text, span }: &Choice, cost: Expr) -> Outcome<()> {
        if self.model.options.method == Method::ProjectedGradient {
            let fault = fault!(*span, "{text} does nothing for `method = projected_gradient`");
            return Err(fault.note("its steps use no Hessian"));
        }
        if is_sum_of_squares(&mut self.graph, cost) {
            return Ok(());
        }
        Err(fault!(*span, "{text} needs a cost that is a sum of squares")
            .note(
                "each term that is not linear must be a square, with a weight that is not negative",
            )
            .help("write the cost as `sum_squares(residuals)`, or use `hessian = exact`"))
    }

    fn check_keep_feasible(&self, choice: &Choice) -> Outcome<()> {
        self.check_no_sensitivity(choice)?;
        let Choice { text, span } = choice;
        let method = self.model.options.method;
        if method != Method::InteriorPoint {
            let fault = fault!(*span, "{text} is an option of `interior_point`");
            return Err(fault.note(format!("the method is `{}`", method.name())));
        }
        match self.first_cone {
            Some(cone) => Err(fault!(cone, "{text} takes no second-order cones")
                .help("compare squares: `sum_squares(x) <= r^2`")),
            None => Ok(()),
        }
    }

    /// An error at the statement behind `row`.
    fn misfit(&self, choice: &Choice, row: &Profile, reason: &str) -> Fault {
        let group = &self.constraints.all[row.constraint];
        let span = group.row_spans.get(row.row).copied().unwrap_or(group.span);
        fault!(span, "{} {reason}", choice.text)
    }

    /// The variable that one of the user's unknowns belongs to, with its index.
    fn holder(&self, unknown: usize) -> (usize, &Variable) {
        let index = self.declared.variable_of(unknown as u32);
        (index, &self.model.variables[index])
    }
}
