//! Numbers with a shape, and which shapes may stand for which.

/// Numbers as a file gave them.
#[derive(Clone, Debug, PartialEq)]
pub struct Tensor {
    /// The sizes.
    pub shape: Vec<usize>,
    /// The elements, in row-major order.
    pub values: Vec<f64>,
}

impl Tensor {
    /// The same numbers as a tensor of `shape`, or why they are not one.
    ///
    /// Axes of size 1 do not count, as they cannot change the order of the elements: a row serves
    /// for a column, and `[[1.0]]` for a scalar.
    pub fn fit(self, shape: &[usize]) -> Result<Self, String> {
        let (given, wanted) = (squeezed(&self.shape), squeezed(shape));
        if given == wanted || (self.values.is_empty() && shape.contains(&0)) {
            return Ok(Self { shape: shape.to_vec(), ..self });
        }
        let hint = if given.iter().rev().eq(&wanted) {
            "; transpose it"
        } else if given.len() == 1 && self.values.len() == shape.iter().product::<usize>() {
            "; write it row by row, as a flat list does not tell rows from columns"
        } else {
            ""
        };
        Err(format!("it is {}{hint}", describe(&self.shape)))
    }
}

/// Folds row-major `values` of `shape` into a tree.
pub(crate) fn nested<V, T>(
    values: &[V],
    shape: &[usize],
    leaf: &dyn Fn(&V) -> T,
    list: &dyn Fn(Vec<T>) -> T,
) -> T {
    let Some((&length, inner)) = shape.split_first() else { return leaf(&values[0]) };
    let stride: usize = inner.iter().product();
    list((0..length).map(|i| nested(&values[i * stride..][..stride], inner, leaf, list)).collect())
}

fn squeezed(shape: &[usize]) -> Vec<usize> {
    shape.iter().copied().filter(|&size| size != 1).collect()
}

/// A shape in words, to follow "is" or "must be".
pub(super) fn describe(shape: &[usize]) -> String {
    match shape {
        [] => "a single number".into(),
        [_] => format!("a vector of shape {shape:?}"),
        [_, _] => format!("a matrix of shape {shape:?}"),
        _ => format!("a tensor of shape {shape:?}"),
    }
}

/// A number with a decimal point, as programs and word processors write it, `inf` included.
pub(super) fn number(text: &str) -> Option<f64> {
    let text = text.trim();
    text.parse().ok().or_else(|| {
        // A typeset minus and infinity, and the exponent of Fortran.
        text.replace('−', "-").replace('∞', "inf").replace(['D', 'd'], "e").parse().ok()
    })
}
