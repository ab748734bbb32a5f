//! Tables of numbers as spreadsheets, NumPy, pandas and MATLAB save them.
//!
//! Whatever is not data is dropped only where the file shows that it is not. The rest is an error.

use super::quoted;
use super::tensor::{self, Tensor};

/// The numbers in `text` as a tensor of `shape`, or without one as the table that they are.
pub fn parse(text: &str, shape: Option<&[usize]>) -> Result<Tensor, String> {
    let (delimiter, mut rows) = rows(text)?;
    let heading = drop_headings(&mut rows);
    drop_empty_columns(&mut rows);
    let mut tensor = numbers(&rows, delimiter)?;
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

/// A line that holds something.
struct Row {
    line: usize,
    cells: Vec<String>,
}

/// The delimiter, where a space stands for any run of them, and the cells that it separates.
fn rows(text: &str) -> Result<(u8, Vec<Row>), String> {
    let lines = text.lines().enumerate().map(|(index, line)| (index + 1, line));
    let is_comment =
        |line: &str| line.trim_start().starts_with(['#', '%']) && !is_spreadsheet_error(line);
    let mut lines: Vec<_> =
        lines.filter(|(_, line)| !line.trim().is_empty() && !is_comment(line)).collect();
    let declared = lines.first().and_then(|(_, line)| line.trim_matches('"').strip_prefix("sep="));
    let delimiter = match declared.and_then(|rest| rest.bytes().next()).filter(u8::is_ascii) {
        Some(delimiter) => {
            lines.remove(0);
            delimiter
        }
        None => detect_delimiter(lines.iter().map(|&(_, line)| line)),
    };
    let mut rows = Vec::new();
    for (line, text) in lines {
        let mut cells = cells(text, delimiter).map_err(|error| format!("line {line}: {error}"))?;
        while cells.last().is_some_and(String::is_empty) {
            cells.pop();
        }
        rows.extend((!cells.is_empty()).then_some(Row { line, cells }));
    }
    Ok((delimiter, rows))
}

fn is_spreadsheet_error(line: &str) -> bool {
    ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!"].iter().any(|e| line.starts_with(e))
}

/// Titles may hold any punctuation, so only the last line and those that begin with a number count.
fn detect_delimiter<'a>(lines: impl DoubleEndedIterator<Item = &'a str>) -> u8 {
    let begins_with_number = |line: &str| {
        let mut words = line.split([';', '\t', '|', ',', ' ', '"']).filter(|word| !word.is_empty());
        words.next().and_then(tensor::number).is_some()
    };
    let data = lines.rev().enumerate().filter(|&(i, line)| i == 0 || begins_with_number(line));
    let data: Vec<&str> = data.map(|(_, line)| line).collect();
    let separates = |delimiter: u8, line: &str| {
        // Tabs may also indent a line, or pad the cells after their commas.
        let padding = delimiter == b'\t' && line.contains(",\t");
        let mut unquoted = line.trim().split('"').step_by(2);
        !padding && unquoted.any(|part| part.contains(char::from(delimiter)))
    };
    let found =
        b";\t|,".iter().find(|&&delimiter| data.iter().any(|line| separates(delimiter, line)));
    found.copied().unwrap_or(b' ')
}

fn cells(line: &str, delimiter: u8) -> csv::Result<Vec<String>> {
    let clean = |cell: &str| cell.trim().trim_matches('"').trim().to_owned();
    if !line.contains('"') || delimiter == b' ' {
        return Ok(match delimiter {
            b' ' => line.split_ascii_whitespace().map(clean).collect(),
            _ => line.split(char::from(delimiter)).map(clean).collect(),
        });
    }
    let mut reader = csv::ReaderBuilder::new();
    let mut reader = reader.has_headers(false).delimiter(delimiter).from_reader(line.as_bytes());
    let record = reader.records().next().transpose()?.unwrap_or_default();
    Ok(record.iter().map(clean).collect())
}

/// Drops the titles and headers above the numbers, and the labels to their left. Returns the last
/// row that it dropped.
fn drop_headings(rows: &mut Vec<Row>) -> Option<Row> {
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
    if indexed || rows.iter().all(is_labelled) {
        rows.iter_mut().for_each(|row| row.cells[0].clear());
    }
    heading
}

fn drop_empty_columns(rows: &mut [Row]) {
    let mut filled = vec![false; rows.iter().map(|row| row.cells.len()).max().unwrap_or(0)];
    for row in &*rows {
        filled.iter_mut().zip(&row.cells).for_each(|(filled, cell)| *filled |= !cell.is_empty());
    }
    for row in rows {
        let mut filled = filled.iter();
        row.cells.retain(|_| filled.next() == Some(&true));
    }
}

/// Whether `row` is a title or a header of the table that ends with `last`.
fn is_heading(row: &Row, last: &Row) -> bool {
    let filled = || row.cells.iter().filter(|cell| !cell.is_empty());
    // A full row with one name among its numbers has a label or a mistake.
    let looks_like_data = row.cells.len() == last.cells.len()
        && filled().count() > 1
        && filled().filter(|cell| is_name(cell)).count() == 1;
    filled().next().is_some_and(|cell| is_name(cell)) && !looks_like_data
}

fn is_labelled(row: &Row) -> bool {
    matches!(row.cells.as_slice(), [label, _, ..] if is_name(label))
}

/// Whether `cell` holds words, and not a number, a mistyped one or a spreadsheet's error.
fn is_name(cell: &str) -> bool {
    let begins_like_number = cell.starts_with(|c: char| c.is_ascii_digit() || "+-−.,".contains(c));
    let has_words = cell.chars().filter(|c| c.is_alphabetic()).count() > 2;
    let is_value = cell.is_empty() || tensor::number(cell).is_some() || is_spreadsheet_error(cell);
    !is_value && (has_words || !begins_like_number || !cell.contains(char::is_numeric))
}

/// Whether `cells` are 0, 1, 2, … or 1, 2, 3, ….
fn counts_up<'a>(cells: impl Iterator<Item = &'a String> + Clone) -> bool {
    [0, 1]
        .into_iter()
        .any(|first: usize| cells.clone().zip(first..).all(|(cell, n)| cell.parse() == Ok(n)))
}

fn numbers(rows: &[Row], delimiter: u8) -> Result<Tensor, String> {
    let decimal_comma = uses_decimal_commas(rows, delimiter)?;
    let columns = rows.first().map_or(0, |row| row.cells.len());
    let mut values = Vec::new();
    for Row { line, cells } in rows {
        for (column, cell) in (1..).zip(cells) {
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
    let with_commas: Vec<_> = cells.filter(|(_, cell)| cell.contains(',')).collect();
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
