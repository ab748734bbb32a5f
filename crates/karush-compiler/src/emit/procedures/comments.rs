//! The comment on each function: what it does, and for which lines of the model.

use crate::emit::tokens::documentation;
use crate::plan::{Lines, Plan};
use proc_macro2::TokenStream;
use std::collections::{BTreeMap, BTreeSet};

/// The comment on the procedure `name`.
pub(super) fn procedure(name: &str, lines: &Lines) -> TokenStream {
    let Lines { variables, costs, constraints, rows, outputs, .. } = lines;
    let problem: &[_] = &[costs, rows];
    let (purpose, parts): (_, &[_]) = match name {
        "prepare" => {
            ("Computes what depends on parameters alone", &[variables, costs, constraints, outputs])
        }
        "evaluate" => ("Computes the cost and the rows", problem),
        "differentiate" => ("Computes the gradient, the Jacobian and the Hessian", problem),
        "approximate" => {
            ("Computes the gradient, the Jacobian and a Gauss-Newton Hessian", problem)
        }
        "finish_hessian" => ("Does what `differentiate` left undone of the Hessian", problem),
        "add_jacobian_product" => ("Multiplies by the Jacobian", &[rows]),
        "add_transposed_product" | "add_own_transposed_product" => {
            ("Multiplies by the Jacobian's transpose", &[rows])
        }
        "add_hessian_product" | "add_own_hessian_product" => ("Multiplies by the Hessian", problem),
        "add_hessian_diagonal" => ("Reads the Hessian's diagonal", problem),
        "measure_terms" => ("Finds the largest term in each row of the Jacobian", &[rows]),
        "measure_columns" => ("Finds the largest term in each column of the Jacobian", &[rows]),
        "declare_sizes" => ("Gives the declared scales", &[variables]),
        "publish" => ("Computes the results", &[variables, constraints, outputs]),
        "recall" => ("Takes a start from the last results", &[variables, constraints]),
        "shift" => ("Moves a vector on by one stage", &[variables, rows]),
        "tilt" | "add_tilt_product" => ("Works on the entries that cones add", &[rows]),
        "lu" => ("The factors of the players' coupled conditions", problem),
        "perturb" => {
            ("Differentiates the optimality conditions by parameters", &[costs, constraints])
        }
        _ if name.ends_with("inertia") => ("Counts the signs of the pivots", problem),
        _ if name.starts_with("negate") => {
            ("Negates the maximiser's part of a vector", &[variables, rows])
        }
        _ if name.starts_with("solve") => ("Solves the Newton system", problem),
        _ => ("Assembles and factors a Newton matrix", problem),
    };
    citing(purpose, parts.iter().copied().flatten())
}

/// The comment on a function that runs the kernel `number`.
pub(super) fn kernel(plan: &Plan, number: usize) -> TokenStream {
    match &plan.kernels[number].lines[..] {
        [] => citing("Computes nonlinear terms or their derivatives", &plan.lines.nonlinear),
        lines => citing("Computes expressions", lines),
    }
}

/// A comment that says `purpose`, and names `lines` such as "line 3" and "line 4 of plant.kar".
fn citing(purpose: &str, lines: impl IntoIterator<Item = impl AsRef<str>>) -> TokenStream {
    documentation(&[format!(" {purpose}{}.", citation(lines))])
}

fn citation(lines: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut files = BTreeMap::<String, BTreeSet<usize>>::new();
    for line in lines {
        let rest = line.as_ref().trim_start_matches("line ");
        let (number, file) = rest.split_at(rest.find(' ').unwrap_or(rest.len()));
        // On a line of its own, the name of a file could open a block of code that rustdoc runs.
        files.entry(file.replace('\n', " ")).or_default().extend(number.parse::<usize>());
    }
    let cite = |(file, numbers): (String, BTreeSet<usize>)| {
        let numbers = Vec::from_iter(numbers);
        let span = |run: &[usize]| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run[0].to_string(),
        };
        let spans: Vec<_> = numbers.chunk_by(|a, b| a + 1 == *b).map(span).collect();
        format!("line{} {}{file}", if numbers.len() == 1 { "" } else { "s" }, spans.join(", "))
    };
    let cited: Vec<_> = files.into_iter().map(cite).collect();
    if cited.is_empty() { String::new() } else { format!(", for {}", cited.join(" and ")) }
}

#[cfg(test)]
mod tests {
    use super::citation;

    #[test]
    fn lines_are_gathered_by_file_and_stay_on_one_line() {
        let lines = ["line 12", "line 4", "line 2 of a\n```.kar", "line 3", "line 5", "line 3"];
        assert_eq!(citation(lines), ", for lines 3-5, 12 and line 2 of a ```.kar");
    }
}
