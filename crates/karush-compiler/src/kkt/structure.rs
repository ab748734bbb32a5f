//! The patterns of a matrix and of its factor, for those who want to look at them.

use super::{Definition, Elimination, Kind, Pattern, Role, Scalar, Supernode};

/// What an order was chosen from.
#[derive(Debug)]
pub struct Structure {
    pub(crate) pattern: Pattern,
    pub(crate) definitions: Vec<Definition>,
}

impl Structure {
    /// The indices that are not padding, ascending.
    pub fn indices(&self) -> impl Iterator<Item = usize> {
        (0..self.pattern.roles.len()).filter(|&index| self.pattern.roles[index].is_some())
    }

    /// `(row, column)` for each entry below the diagonal.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize)> {
        self.pattern.neighbours.iter().enumerate().flat_map(|(row, columns)| {
            columns
                .iter()
                .take_while(move |&&column| column < row)
                .map(move |&column| (row, column))
        })
    }

    /// Whether `index` is eliminated as an inequality is. Among variables, those of cones are.
    pub fn is_inequality(&self, index: usize) -> bool {
        self.pattern.roles[index] == Some(Role::Inequality)
    }

    /// The fill that is left when the matrix loses `rows` and is ordered anew, unless that has no order.
    pub fn fill_without(&self, rows: &[usize]) -> Option<usize> {
        let mut pattern = self.pattern.clone();
        for &row in rows {
            (pattern.roles[row], pattern.neighbours[row]) = (None, Vec::new());
        }
        let is_kept = |index: usize| pattern.roles[index].is_some();
        pattern.neighbours.iter_mut().for_each(|list| list.retain(|&index| is_kept(index)));
        let definitions: Vec<_> =
            self.definitions.iter().copied().filter(|definition| is_kept(definition.row)).collect();
        let (plain, substituted) = Elimination::choose(&pattern, &definitions).ok()?;
        let factor: usize = substituted.unwrap_or(plain).columns().map(|c| c.border.len()).sum();
        Some(factor - pattern.neighbours.iter().map(Vec::len).sum::<usize>() / 2)
    }
}

impl Elimination {
    /// The columns of L in order, as they are computed: the zeros of merged fronts count, and
    /// padding does not. The borders are in no order.
    pub fn columns(&self) -> impl Iterator<Item = Scalar> {
        let of_fronts = self.fronts.iter().flat_map(|front| {
            (0..front.pivots.len() + front.rows.len()).map(|number| front.factor_column(number))
        });
        self.scalars.iter().cloned().chain(of_fronts)
    }
}

impl Supernode {
    /// Of pairs, the variables come first and then their rows.
    fn factor_column(&self, number: usize) -> Scalar {
        let border = self.border.iter().flatten().copied();
        let Some(&pivot) = self.pivots.get(number) else {
            return Scalar {
                pivot: self.rows[number - self.pivots.len()],
                border: border.collect(),
            };
        };
        let later = if self.kind == Kind::Diagonal { &[] } else { &self.pivots[number + 1..] };
        let own = later.iter().chain(self.rows.get(number)).copied();
        Scalar { pivot, border: own.chain(border.filter(|_| self.coupled)).collect() }
    }
}
