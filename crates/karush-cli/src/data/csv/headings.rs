//! Tells the titles, headers and labels of a table from its numbers.

use super::rows::{Row, is_spreadsheet_error};
use crate::data::tensor;

/// What people, R and databases write for a number that they lack.
const MISSING: [&str; 6] = ["n/a", "N/A", "NA", "null", "NULL", "None"];

/// Drops the titles and headers above the numbers, and the labels to their left. Returns the last
/// row that it dropped.
pub(super) fn drop_headings(rows: &mut Vec<Row>) -> Option<Row> {
    let (last, above) = rows.split_last()?;
    let headings = above.iter().take_while(|row| is_heading(row, last)).count();
    // pandas leaves the corner above its index empty.
    let has_corner = |row: &Row| row.cells[0].is_empty();
    let is_above_index = |at: usize| {
        at < above.len() && has_corner(&rows[at]) && !rows[at + 1..].iter().any(has_corner)
    };
    let numbered_header = is_above_index(headings) && counts_up(rows[headings].cells[1..].iter());
    let indexed = numbered_header || headings.checked_sub(1).is_some_and(is_above_index);
    let heading = rows.drain(..headings + usize::from(numbered_header)).next_back();
    if indexed || are_labelled(rows) {
        rows.iter_mut().for_each(|row| row.cells[0].clear());
    }
    heading
}

/// Drops the columns that are empty, or that hold only remarks under a name in `heading`. Returns
/// the positions of the others.
pub(super) fn drop_idle_columns(rows: &mut [Row], heading: Option<&Row>) -> Vec<usize> {
    let names = heading.map_or(&[][..], |heading| &heading.cells);
    let is_remark = |column: usize, cell: &str| {
        let is_named = names.get(column).is_some_and(|name| is_name(name));
        is_named && is_name(cell) && !cell.contains(char::is_numeric)
    };
    let mut filled = vec![false; rows.iter().map(|row| row.cells.len()).max().unwrap_or(0)];
    for row in &*rows {
        for (column, cell) in row.cells.iter().enumerate() {
            filled[column] = filled[column] || !cell.is_empty() && !is_remark(column, cell);
        }
    }
    for row in rows {
        let mut filled = filled.iter();
        row.cells.retain(|_| filled.next() == Some(&true));
    }
    (0..filled.len()).filter(|&column| filled[column]).collect()
}

/// Whether `row` is a title or a header of the table that ends with `last`.
fn is_heading(row: &Row, last: &Row) -> bool {
    let filled = || row.cells.iter().filter(|cell| !cell.is_empty());
    let has_numbers = filled().any(|cell| tensor::number(cell).is_some());
    if !has_numbers && filled().any(|cell| MISSING.contains(&cell.as_str())) {
        return filled().any(|cell| is_name(cell));
    }
    // A full row with one name among its numbers has a label or a mistake.
    let looks_like_data = row.cells.len() == last.cells.len()
        && filled().count() > 1
        && filled().filter(|cell| is_name(cell)).count() == 1;
    filled().next().is_some_and(|cell| is_name(cell)) && !looks_like_data
}

/// Among other names, `NA` is one too.
fn are_labelled(rows: &[Row]) -> bool {
    let is_label = |cell: &str| is_name(cell) || MISSING.contains(&cell);
    rows.iter().all(|row| matches!(row.cells.as_slice(), [label, _, ..] if is_label(label)))
        && rows.iter().any(|row| is_name(&row.cells[0]))
}

/// Whether `cell` holds words, and not a number, a mistyped or missing one or a spreadsheet's error.
fn is_name(cell: &str) -> bool {
    let begins_like_number = cell.starts_with(|c: char| c.is_ascii_digit() || "+-−.,".contains(c));
    let has_words = cell.chars().filter(|c| c.is_alphabetic()).count() > 2;
    let is_value = cell.is_empty() || tensor::number(cell).is_some() || is_spreadsheet_error(cell);
    let is_value = is_value || MISSING.contains(&cell);
    !is_value && (has_words || !begins_like_number || !cell.contains(char::is_numeric))
}

/// Whether `cells` are 0, 1, 2, … or 1, 2, 3, ….
pub(super) fn counts_up<'a>(cells: impl Iterator<Item = &'a String> + Clone) -> bool {
    [0, 1]
        .into_iter()
        .any(|first: usize| cells.clone().zip(first..).all(|(cell, n)| cell.parse() == Ok(n)))
}
