//! Problems as data.

/// A function of one number, with its first two derivatives.
pub type Shape = fn(f64) -> [f64; 3];

pub const EXP: Shape = |x| [x.exp(); 3];
pub const LN: Shape = |x| [x.ln(), 1.0 / x, -1.0 / (x * x)];
pub const SQRT: Shape = |x| [x.sqrt(), 0.5 / x.sqrt(), -0.25 / (x * x.sqrt())];
pub const FOURTH: Shape = |x| [x.powi(4), 4.0 * x.powi(3), 12.0 * x * x];

pub const INF: f64 = f64::INFINITY;
pub const FREE: [f64; 2] = [-INF, INF];

/// `weight · shape(rate · x[variable])`.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub variable: usize,
    pub weight: f64,
    pub rate: f64,
    pub shape: Shape,
}

/// `linear · x`, plus `weight · x[i] · x[j]` for each product, plus the terms.
#[derive(Clone, Debug, Default)]
pub struct Function {
    pub linear: Vec<f64>,
    pub products: Vec<(usize, usize, f64)>,
    pub terms: Vec<Term>,
}

pub fn linear(coefficients: &[f64]) -> Function {
    Function { linear: coefficients.to_vec(), ..Function::default() }
}

impl Function {
    pub fn product(mut self, i: usize, j: usize, weight: f64) -> Self {
        self.products.push((i, j, weight));
        self
    }

    pub fn term(mut self, variable: usize, weight: f64, shape: Shape) -> Self {
        self.terms.push(Term { variable, weight, rate: 1.0, shape });
        self
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        self.linear.iter().zip(x).map(|(a, x)| a * x).sum::<f64>()
            + self.products.iter().map(|&(i, j, weight)| weight * x[i] * x[j]).sum::<f64>()
            + self.terms.iter().map(|term| term.derivative(x, 0)).sum::<f64>()
    }

    pub fn gradient(&self, x: &[f64]) -> Vec<f64> {
        let mut gradient = self.linear.clone();
        for &(i, j, weight) in &self.products {
            gradient[i] += weight * x[j];
            gradient[j] += weight * x[i];
        }
        self.terms.iter().for_each(|term| gradient[term.variable] += term.derivative(x, 1));
        gradient
    }

    pub fn add_hessian(&self, x: &[f64], factor: f64, sum: &mut [Vec<f64>]) {
        for &(i, j, weight) in &self.products {
            sum[i][j] += factor * weight;
            sum[j][i] += factor * weight;
        }
        for term in &self.terms {
            sum[term.variable][term.variable] += factor * term.derivative(x, 2);
        }
    }

    /// `factor` times this function, of variables that are `units` times as large.
    pub fn rescale(&mut self, factor: f64, units: &[f64]) {
        self.linear.iter_mut().zip(units).for_each(|(a, unit)| *a *= factor / unit);
        self.products.iter_mut().for_each(|(i, j, a)| *a *= factor / (units[*i] * units[*j]));
        for term in &mut self.terms {
            (term.weight, term.rate) = (factor * term.weight, term.rate / units[term.variable]);
        }
    }

    /// The same function of the variables in reverse order.
    pub fn reverse(&mut self) {
        let last = self.linear.len() - 1;
        self.linear.reverse();
        self.products.iter_mut().for_each(|(i, j, _)| (*i, *j) = (last - *i, last - *j));
        self.terms.iter_mut().for_each(|term| term.variable = last - term.variable);
    }
}

impl Term {
    fn derivative(&self, x: &[f64], order: usize) -> f64 {
        self.weight
            * self.rate.powi(order as i32)
            * (self.shape)(self.rate * x[self.variable])[order]
    }
}

/// A function and its bounds.
pub type Row = (Function, [f64; 2]);

#[derive(Clone, Debug)]
pub struct Program {
    pub start: Vec<f64>,
    pub bounds: Vec<[f64; 2]>,
    pub cost: Function,
    pub inequalities: Vec<Row>,
    pub equalities: Vec<Row>,
}

/// A problem without constraints that starts at 0.
pub fn minimize(cost: Function) -> Program {
    let count = cost.linear.len();
    let (start, bounds) = (vec![0.0; count], vec![FREE; count]);
    Program { start, bounds, cost, inequalities: vec![], equalities: vec![] }
}

impl Program {
    pub fn from(self, start: &[f64]) -> Self {
        Self { start: start.to_vec(), ..self }
    }

    pub fn within(self, bounds: &[[f64; 2]]) -> Self {
        Self { bounds: bounds.to_vec(), ..self }
    }

    pub fn between(mut self, lower: f64, function: Function, upper: f64) -> Self {
        self.inequalities.push((function, [lower, upper]));
        self
    }

    pub fn equal(mut self, function: Function, value: f64) -> Self {
        self.equalities.push((function, [value; 2]));
        self
    }

    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.inequalities.iter().chain(&self.equalities)
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut Row> {
        self.inequalities.iter_mut().chain(&mut self.equalities)
    }

    pub fn is_quadratic(&self) -> bool {
        self.cost.terms.is_empty()
            && self.rows().all(|(row, _)| row.terms.is_empty() && row.products.is_empty())
    }
}
