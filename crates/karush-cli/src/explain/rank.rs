//! Finds the rows of a sparse matrix that depend on each other.

use faer::Mat;

/// The largest dense matrix to factor.
pub const MOST_ENTRIES: usize = 4_000_000;

/// `(column, value)` for each nonzero.
pub type Row = Vec<(usize, f64)>;

/// One minimal dependent set for each rank that is missing, all ascending. Rows are scaled to a
/// largest entry of 1, and then what is under `tolerance` is zero. `None` if it is too much work.
pub fn dependent_sets(mut rows: Vec<Row>, width: usize, tolerance: f64) -> Option<Vec<Vec<usize>>> {
    for row in &mut rows {
        let largest = row.iter().map(|entry| entry.1.abs()).fold(0.0, f64::max);
        row.iter_mut().for_each(|entry| entry.1 /= largest);
        row.retain(|entry| entry.1.abs() > tolerance);
    }
    let (empty, coupled): (Vec<_>, Vec<_>) =
        suspects(&rows, width).into_iter().partition(|&row| rows[row].is_empty());
    let mut sets: Vec<Vec<usize>> = empty.into_iter().map(|row| vec![row]).collect();
    if !coupled.is_empty() {
        let found = dependent_columns(&transposed(&rows, &coupled)?, tolerance);
        sets.extend(found.iter().map(|set| set.iter().map(|&k| coupled[k]).collect()));
    }
    sets.iter_mut().for_each(|set| set.sort_unstable());
    sets.sort();
    Some(sets)
}

/// A row that has a column to itself is in no dependent set. Taking such rows away, again and
/// again, leaves nothing of a chain of stages.
fn suspects(rows: &[Row], width: usize) -> Vec<usize> {
    let mut readers = vec![Vec::new(); width];
    for (number, row) in rows.iter().enumerate() {
        row.iter().for_each(|&(column, _)| readers[column].push(number));
    }
    let mut counts: Vec<usize> = readers.iter().map(Vec::len).collect();
    let mut lonely: Vec<usize> = (0..width).filter(|&column| counts[column] == 1).collect();
    let mut is_left = vec![true; rows.len()];
    while let Some(column) = lonely.pop() {
        let Some(&row) = readers[column].iter().find(|&&row| is_left[row]) else { continue };
        is_left[row] = false;
        for &(column, _) in &rows[row] {
            counts[column] -= 1;
            lonely.extend((counts[column] == 1).then_some(column));
        }
    }
    (0..rows.len()).filter(|&row| is_left[row]).collect()
}

/// The `chosen` rows as dense columns, without the places where all are zero.
fn transposed(rows: &[Row], chosen: &[usize]) -> Option<Mat<f64>> {
    let mut used: Vec<usize> = chosen.iter().flat_map(|&row| &rows[row]).map(|e| e.0).collect();
    used.sort_unstable();
    used.dedup();
    if used.len() * chosen.len() > MOST_ENTRIES {
        return None;
    }
    let mut matrix = Mat::zeros(used.len(), chosen.len());
    for (k, &row) in chosen.iter().enumerate() {
        for &(column, value) in &rows[row] {
            matrix[(used.partition_point(|&other| other < column), k)] = value;
        }
    }
    Some(matrix)
}

/// With `A P = Q [R S]` and `R` regular, the columns past the rank are the others times `R⁻¹ S`.
fn dependent_columns(matrix: &Mat<f64>, tolerance: f64) -> Vec<Vec<usize>> {
    let factors = matrix.col_piv_qr();
    let (upper, (order, _)) = (factors.thin_R(), factors.P().arrays());
    let rank = (0..upper.nrows()).take_while(|&k| upper[(k, k)].abs() > tolerance).count();
    let mut weights = upper.get(..rank, rank..).to_owned();
    upper.get(..rank, ..rank).solve_upper_triangular_in_place(weights.as_mut());
    let set = |extra: usize| {
        let others = (0..rank).filter(|&k| weights[(k, extra)].abs() > tolerance);
        others.chain([rank + extra]).map(|k| order[k]).collect()
    };
    (0..weights.ncols()).map(set).collect()
}
