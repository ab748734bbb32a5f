//! Draws a diagnostic with the line that it points at.

use super::{Diagnostic, Location, Severity};
use annotate_snippets::{Level, Renderer, Snippet};
use std::ops::Range;

/// How many characters of a long line are shown before the fault, and from it on.
const BEFORE: usize = 80;
const AFTER: usize = 100;

/// The text of a model.
#[derive(Debug)]
pub(crate) struct File {
    pub path: String,
    pub text: String,
    line_starts: Vec<usize>,
}

impl File {
    pub fn new(path: &str, text: &str) -> Self {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        let breaks = text.match_indices('\n').map(|(at, _)| at + 1);
        Self { path: path.into(), line_starts: [0].into_iter().chain(breaks).collect(), text }
    }

    /// The line of a byte, counted from 1.
    pub fn line(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    /// The part of a line that is worth showing around `range`, and where `range` lies in it.
    fn excerpt(&self, range: &Range<usize>) -> (String, Range<usize>) {
        let before = &self.text[self.line_starts[self.line(range.start) - 1]..range.start];
        let rest = self.text[range.start..].split('\n').next().unwrap_or_default();
        let from = before.char_indices().rev().nth(BEFORE).map_or(0, |(at, _)| at);
        let to = rest.char_indices().nth(AFTER).map_or(rest.len(), |(at, _)| at);
        let (marked, after) = rest[..to].split_at(range.len().min(to));
        let dots = |cut: bool| if cut { "..." } else { "" };
        let before = dots(from > 0).to_owned() + &printable(&before[from..]);
        let (marked, after) = (printable(marked), printable(after) + dots(to < rest.len()));
        (format!("{before}{marked}{after} "), before.len()..before.len() + marked.len().max(1))
    }
}

/// `text` without the characters that a terminal would act on.
fn printable(text: &str) -> String {
    text.replace('\t', "    ").replace(char::is_control, "\u{fffd}")
}

pub(super) fn render(diagnostic: &Diagnostic, colour: bool) -> String {
    let level = match diagnostic.severity {
        Severity::Error => Level::Error,
        Severity::Warning => Level::Warning,
    };
    let notes = diagnostic.notes.iter().map(|note| (Level::Note, printable(note)));
    let help = diagnostic.help.iter().map(|help| (Level::Help, printable(help)));
    let footers: Vec<(Level, String)> = notes.chain(help).collect();
    let title = printable(&diagnostic.message);
    let mut message =
        level.title(&title).footers(footers.iter().map(|(level, text)| level.title(text)));
    let (line, marked);
    if let Location::File(file, range) = &diagnostic.location {
        (line, marked) = file.excerpt(range);
        let snippet = Snippet::source(&line).origin(&file.path).line_start(file.line(range.start));
        message = message.snippet(snippet.annotation(level.span(marked)));
    }
    let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
    let text = renderer.term_width(usize::MAX / 2).render(message).to_string();
    text.lines().map(str::trim_end).collect::<Vec<_>>().join("\n")
}
