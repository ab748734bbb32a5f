//! Tables of numbers as spreadsheets, NumPy, pandas and MATLAB save them.
//!
//! Whatever is not data is dropped only where the file shows that it is not. The rest is an error.

mod headings;
mod rows;

use super::quoted;
use super::tensor::{self, Tensor};
use headings::{counts_up, drop_headings, drop_idle_columns};
use rows::{Row, rows};

/// The numbers in `text` as a tensor of `shape`, or without one as the table that they are.
pub fn parse(text: &str, shape: Option<&[usize]>) -> Result<Tensor, String> {
    let (delimiter, mut rows) = rows(text)?;
    let heading = drop_headings(&mut rows);
    // Only a shape can confirm that a column of words was not meant as data.
    let columns = drop_idle_columns(&mut rows, heading.as_ref().filter(|_| shape.is_some()));
    let mut tensor = numbers(&rows, &columns, delimiter)?;
    let Some(shape) = shape else {
        tensor.shape.retain(|&size| size != 1);
        return Ok(tensor);
    };
    // The matrices of a deeper tensor lie one below another.
    if let [outer @ .., last] = shape {
        if outer.len() > 1 && tensor.shape == [outer.iter().product(), *last] {
            tensor.shape = shape.to_vec();
        }
    }
    if rows.is_empty() && !shape.contains(&0) {
        return Err("there are no numbers".into());
    }
    let mut hints = hints(&tensor, shape, delimiter, &rows);
    if let Some(Row { line, cells }) =
        heading.filter(|_| tensor.values.len() < shape.iter().product())
    {
        hints += &format!("; line {line}, {}, was taken for a heading", quoted(&cells.join(" ")));
    }
    tensor.fit(shape).map_err(|why| why + &hints)
}

/// `positions` has the place in the file of each column.
fn numbers(rows: &[Row], positions: &[usize], delimiter: u8) -> Result<Tensor, String> {
    let decimal_comma = uses_decimal_commas(rows, delimiter)?;
    let columns = rows.first().map_or(0, |row| row.cells.len());
    let mut values = Vec::new();
    for Row { line, cells } in rows {
        for (column, cell) in positions.iter().map(|at| at + 1).zip(cells) {
            let number = match decimal_comma {
                true if cell.contains('.') => None,
                true => tensor::number(&cell.replace(',', ".")),
                false => tensor::number(cell),
            };
            let fault = || format!("line {line}, column {column} {}", why_not(cell, decimal_comma));
            values.push(number.ok_or_else(fault)?);
        }
        if cells.len() != columns {
            let (first, found) = (rows[0].line, cells.len());
            let hint =
                if delimiter == b',' && found.max(columns) == 2 { DECIMAL_COMMAS } else { "" };
            return Err(format!(
                "line {line} has {found} numbers and line {first} has {columns}{hint}"
            ));
        }
    }
    Ok(Tensor { shape: vec![rows.len(), columns], values })
}

/// Commas inside cells are decimal, unless each of them might as well group thousands.
fn uses_decimal_commas(rows: &[Row], delimiter: u8) -> Result<bool, String> {
    let cells = rows.iter().flat_map(|row| row.cells.iter().map(|cell| (row.line, cell)));
    let with_commas: Vec<_> =
        cells.filter(|(_, cell)| cell.contains(',') && !cell.contains('.')).collect();
    let might_group = |cell: &str| {
        cell.trim_start_matches(['-', '+']).split_once(',').is_some_and(|(whole, fraction)| {
            (1..=3).contains(&whole.len()) && !whole.starts_with('0') && fraction.len() == 3
        })
    };
    match with_commas.first() {
        Some((line, cell))
            if delimiter != b';' && with_commas.iter().all(|(_, c)| might_group(c)) =>
        {
            Err(format!(
                "the comma of {} on line {line} may be decimal or may group thousands; \
                 save the numbers with decimal points and no grouping",
                quoted(cell)
            ))
        }
        first => Ok(first.is_some()),
    }
}

fn why_not(cell: &str, decimal_comma: bool) -> String {
    if cell.is_empty() {
        return "is empty".into();
    }
    let digits = cell.replace([',', '.', '\'', '’', ' ', '\u{A0}', '\u{202F}'], "");
    let why = match tensor::number(&digits) {
        _ if cell.contains('\u{FFFD}') => "which is not UTF-8",
        None => "which is not a number",
        Some(_) if decimal_comma => {
            "in a file with decimal commas; use one decimal mark and no grouping"
        }
        Some(_) => "which is not a plain number; use a decimal point and no grouping",
    };
    format!("holds {}, {why}", quoted(cell))
}

const DECIMAL_COMMAS: &str = "; if its commas are decimal, make `sep=;` its first line";

/// Why a table might have the wrong shape, where to guess could misread it.
fn hints(table: &Tensor, shape: &[usize], delimiter: u8, rows: &[Row]) -> String {
    let (&[height, width], [top, ..]) = (table.shape.as_slice(), rows) else {
        return String::new();
    };
    let wanted: usize = shape.iter().product();
    let numbers_columns =
        height > 1 && (height - 1) * width == wanted && counts_up(top.cells.iter());
    let first_column = rows.iter().filter_map(|row| row.cells.first());
    let numbers_rows = height > 1 && height * width == wanted + height && counts_up(first_column);
    let has_points = rows.iter().flat_map(|row| &row.cells).any(|cell| cell.contains('.'));
    let hints = [
        (numbers_columns, "; if its first row numbers the columns, delete it"),
        (numbers_rows, "; if its first column numbers the rows, delete it"),
        (delimiter == b',' && (height, width) == (wanted, 2) && !has_points, DECIMAL_COMMAS),
    ];
    hints.into_iter().filter_map(|(applies, hint)| applies.then_some(hint)).collect()
}
