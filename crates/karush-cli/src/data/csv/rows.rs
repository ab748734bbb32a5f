//! Finds a table's delimiter, and cuts its lines into cells.

use crate::data::tensor;

/// A line that holds something.
pub(super) struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

/// The delimiter, where a space stands for any run of them, and the cells that it separates.
pub(super) fn rows(text: &str) -> Result<(u8, Vec<Row>), String> {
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

pub(super) fn is_spreadsheet_error(line: &str) -> bool {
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
