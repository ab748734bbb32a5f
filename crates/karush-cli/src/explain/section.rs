//! One part of an explanation, ready to be shown as text, as JSON or on a page.

use serde_json::{Map, Value, json};
use std::fmt::{self, Display, Formatter};

/// The most items of a list that people are shown. JSON has them all.
const MOST_ITEMS: usize = 12;

pub struct Section {
    key: &'static str,
    title: &'static str,
    lines: Vec<Line>,
    note: Option<String>,
    json: Map<String, Value>,
}

struct Line {
    label: String,
    figure: String,
    remark: String,
}

/// An entry of a list.
pub struct Item {
    pub label: String,
    pub count: usize,
    pub remark: String,
    pub json: Value,
}

impl Section {
    pub fn new(key: &'static str, title: &'static str) -> Self {
        Self { key, title, lines: Vec::new(), note: None, json: Map::new() }
    }

    /// Adds a number. Its key in JSON is its label in snake case.
    pub fn count(mut self, label: &str, count: usize, remark: &str) -> Self {
        self.json.insert(label.replace(' ', "_"), count.into());
        self.lines.push(Line {
            label: label.into(),
            figure: grouped(count),
            remark: remark.into(),
        });
        self
    }

    pub fn list(mut self, key: &str, items: impl IntoIterator<Item = Item>) -> Self {
        let mut all = Vec::new();
        for Item { label, count, remark, json } in items {
            if all.len() < MOST_ITEMS {
                self.lines.push(Line { label, figure: grouped(count), remark });
            }
            all.push(json);
        }
        if all.len() > MOST_ITEMS {
            let remark =
                format!("and {} more, which `--json` lists", grouped(all.len() - MOST_ITEMS));
            self.lines.push(Line { label: "...".into(), figure: String::new(), remark });
        }
        self.json.insert(key.into(), all.into());
        self
    }

    /// Ends it with a sentence.
    pub fn note(self, note: impl Into<String>) -> Self {
        Self { note: Some(note.into()), ..self }
    }

    pub fn into_json(mut self) -> (String, Value) {
        self.json.extend(self.note.map(|note| ("note".into(), note.into())));
        (self.key.into(), self.json.into())
    }

    /// What the page's template reads.
    pub fn context(&self) -> Value {
        let lines = self.lines.iter().map(|line| json!([line.label, line.figure, line.remark]));
        json!({ "title": self.title, "lines": Value::from_iter(lines), "note": self.note })
    }
}

impl Display for Section {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.title)?;
        let width = self.lines.iter().map(|line| line.label.chars().count()).fold(20, usize::max);
        for Line { label, figure, remark } in &self.lines {
            writeln!(f, "{}", format!("  {label:width$} {figure:>11}  {remark}").trim_end())?;
        }
        self.note.iter().try_for_each(|note| writeln!(f, "  {note}"))
    }
}

/// `count` with commas between its thousands.
pub fn grouped(count: usize) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}
