//! Writes seeded random models that use every kind of tensor, with numbers of the order of 1.

use fastrand::Rng;
use std::fmt::Write;

/// Sizes on both sides of those at which a tensor stays whole.
const SIZES: [usize; 6] = [2, 3, 5, 9, 18, 21];

/// A cost, equalities in stages, other equalities and an output. There are too few unknowns for
/// the compiler to add any, so all plans of one model have the same layout.
pub fn model(seed: u64) -> String {
    let unknowns = [("reshape(x, [18])", 18), ("w", 5)].map(|(name, size)| (name.into(), size));
    let mut writer = Writer {
        random: Rng::with_seed(seed),
        declarations: String::from("var x: [9, 2];\nvar w: [5];\n"),
        vectors: unknowns.into(),
        names: 0,
    };
    let (cost, rows, output) = (writer.scalar(3), writer.vector(3, 3), writer.vector(2, 3));
    writer.vectors[0] = ("x[k]".into(), 2);
    let step = writer.vector(2, 2);
    format!(
        "{}minimize {cost};\noutput y = {output};\nsubject_to {{\n    w[..3] == {rows};
    for k in 0..8 {{ x[k + 1] == {step}; }}\n}}\n",
        writer.declarations
    )
}

struct Writer {
    random: Rng,
    declarations: String,
    /// The vectors in scope that vary, and their sizes.
    vectors: Vec<(String, usize)>,
    names: usize,
}

impl Writer {
    fn name(&mut self) -> String {
        self.names += 1;
        format!("n{}", self.names)
    }

    fn size(&mut self) -> usize {
        SIZES[self.random.usize(..SIZES.len())]
    }

    fn parameter(&mut self, shape: &[usize]) -> String {
        let name = self.name();
        _ = writeln!(self.declarations, "param {name}: {shape:?};");
        name
    }

    /// What `write` gives with `vectors` in scope, and perhaps nothing else.
    fn with(
        &mut self,
        vectors: &[(&str, usize)],
        alone: bool,
        write: impl FnOnce(&mut Self) -> String,
    ) -> String {
        let outer = self.vectors.clone();
        self.vectors.truncate(if alone { 0 } else { 1 });
        self.vectors.extend(vectors.iter().map(|&(name, size)| (name.into(), size)));
        let text = write(self);
        self.vectors = outer;
        text
    }

    fn leaf(&mut self, n: usize) -> String {
        let (name, size) = self.vectors[self.random.usize(..self.vectors.len())].clone();
        match self.random.bool() {
            true if size == n => name,
            true if size > n => format!("({name})[{}..][..{n}]", self.random.usize(..=size - n)),
            _ => format!("({} @ {name})", self.parameter(&[n, size])),
        }
    }

    fn scalar(&mut self, depth: usize) -> String {
        let (n, depth) = (self.size(), depth.saturating_sub(1));
        let v = self.vector(n, depth);
        match self.random.usize(..11) {
            0 => format!("(sum_squares({v}) / {n})"),
            1 => format!("sqrt(1 + sum_squares({v}))"),
            2 => format!("log_sum_exp({v})"),
            3 => format!("(dot({v}, {}) / {n})", self.vector(n, depth)),
            4 => format!("(quad_form({v}, {}) / {n})", self.matrix(n, n, depth)),
            5 => format!("(trace(outer({v}, {}) @ {}) / {n})", self.leaf(n), self.matrix(n, n, 0)),
            6 => format!("logdet({})", self.definite(5, depth)),
            7 => format!("(det({}) / 1000)", self.definite(5, depth)),
            8 => format!("mean(softplus({v}))"),
            9 => {
                let [total, state, k] = [(); 3].map(|()| self.name());
                let (start, seen) = (self.vector(3, depth), self.parameter(&[40]));
                let next = self.with(&[(&state, 3)], false, |this| this.vector(3, depth));
                format!(
                    "{{ let mut {total} = 0; let mut {state} = {start}; for {k} in 0..40 {{
    {state} = 0.5 * sin({next} + {seen}[{k}]); {total} += ({state}[0] - {seen}[{k}])^2; }} {total} / 40 }}"
                )
            }
            _ => format!("({v})[{}]", self.random.usize(..n)),
        }
    }

    fn vector(&mut self, n: usize, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf(n) };
        let m = self.size();
        match self.random.usize(..18) {
            0 | 1 => format!("tanh({} @ {})", self.matrix(n, m, depth), self.vector(m, depth)),
            2 => format!("({} @ {} / {m})", self.vector(m, depth), self.matrix(m, n, depth)),
            3 => format!("({} - sin({}))", self.vector(n, depth), self.vector(n, depth)),
            4 => format!("({} * {})", self.vector(n, depth), self.vector(n, depth)),
            5 => format!("({} * {})", self.scalar(depth), self.vector(n, depth)),
            6 if n <= 5 => format!("solve({}, {})", self.definite(n, depth), self.vector(n, depth)),
            7 if n <= 5 => format!("(inv({}) @ {})", self.definite(n, depth), self.leaf(n)),
            8 => format!("concat({}, {})[1..={n}]", self.vector(n, depth), self.vector(m, depth)),
            9 => format!("mean({}, axis = 1)", self.matrix(n, m, depth)),
            10 => format!("diag({})", self.matrix(n, n, depth)),
            11 => {
                let (test, v) = (self.leaf(2), self.vector(n, depth));
                let root = format!("sqrt({test}[0] + 0 * {v}) * cos({v})");
                format!("(if {test}[0] > 0.1 {{ {root} }} else {{ {} }})", self.vector(n, depth))
            }
            12 => {
                let (k, rows) = (self.name(), self.matrix(n, m, depth));
                let row = format!("{rows}[{k}]");
                let body = self.with(&[(&row, m)], false, |this| this.scalar(depth));
                format!("(for {k} in 0..{n} {{ {body} + sin({k}) }})")
            }
            13 => {
                let [path, k] = [(); 2].map(|()| self.name());
                let (start, now) = (self.vector(n, depth), format!("{path}[{k}]"));
                let next = self.with(&[(&now, n)], false, |this| this.vector(n, depth));
                format!(
                    "{{ let mut {path} = zeros([11, {n}]); {path}[0] = {start}; for {k} in 0..10 {{
    {path}[{k} + 1] = 0.5 * ({now} + sin({next})); }} {path}[10] - {path}[4] }}"
                )
            }
            14 => {
                let ode = self.function(n, m, |this| this.vector(n, depth + 1));
                format!("rk4({ode}, 0.2, {}, {})", self.vector(n, depth), self.leaf(m))
            }
            15 => {
                let slope = |this: &mut Self| format!("gradient({}, a)", this.scalar(depth));
                format!("{}({}, {})", self.function(n, m, slope), self.leaf(n), self.leaf(m))
            }
            _ => format!("cos({} + {})", self.vector(n, depth), self.parameter(&[n])),
        }
    }

    /// Declares a function of `a` and `b`, which have these sizes.
    fn function(&mut self, n: usize, m: usize, body: impl FnOnce(&mut Self) -> String) -> String {
        let (name, body) = (self.name(), self.with(&[("a", n), ("b", m)], true, body));
        _ = writeln!(self.declarations, "fn {name}(a, b) {{ {body} }}");
        name
    }

    fn matrix(&mut self, n: usize, m: usize, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.parameter(&[n, m]) };
        let inner = self.size();
        match self.random.usize(..9) {
            0 => format!("outer({}, {})", self.vector(n, depth), self.vector(m, depth)),
            1 => format!("({} @ {})", self.matrix(n, inner, depth), self.matrix(inner, m, depth)),
            2 => format!("{}.T", self.matrix(m, n, depth)),
            3 => format!("(diag({}) @ {})", self.vector(n, depth), self.matrix(n, m, depth)),
            4 => format!("sin({} + {})", self.matrix(n, m, depth), self.vector(m, depth)),
            5 => format!("({} .* {})", self.matrix(n, m, depth), self.matrix(n, m, depth + 1)),
            6 => {
                let slopes = |this: &mut Self| format!("jacobian({}, a)", this.vector(n, 1));
                format!("{}({}, {})", self.function(m, 2, slopes), self.leaf(m), self.leaf(2))
            }
            _ => self.parameter(&[n, m]),
        }
    }

    fn definite(&mut self, n: usize, depth: usize) -> String {
        let (name, root) = (self.name(), self.matrix(n, n, depth.max(1)));
        let shift = self.leaf(n);
        format!("{{ let {name} = sin({root} + {shift}); 2 * eye({n}) + {name}.T @ {name} }}")
    }
}
