//! Where each token came from, and the faults found so far.

use super::fault::{Details, Fault};
use crate::diagnostics::{Diagnostic, Diagnostics, File, Location, Severity};
use crate::limits;
use std::rc::Rc;

/// A stretch of tokens, as positions in [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Span {
    first: u32,
    last: u32,
}

impl Span {
    /// From the start of this span to the end of `other`.
    pub fn to(self, other: Self) -> Self {
        Self { first: self.first, last: other.last }
    }
}

#[derive(Default)]
pub(crate) struct Sources {
    locations: Vec<Location>,
    /// The file that the model starts in.
    pub(super) root: Option<Rc<File>>,
    errors: Vec<Details>,
    warnings: Vec<Details>,
}

impl Sources {
    pub(super) fn add(&mut self, location: Location) -> Span {
        let position = self.locations.len() as u32;
        self.locations.push(location);
        Span { first: position, last: position }
    }

    pub(super) fn token_count(&self) -> usize {
        self.locations.len()
    }

    pub(super) fn locate(&self, span: Span) -> Location {
        use Location::{File, Tokens};
        match (&self.locations[span.first as usize], &self.locations[span.last as usize]) {
            (File(file, first), File(other, last)) if Rc::ptr_eq(file, other) => {
                File(file.clone(), first.start..last.end.max(first.end))
            }
            (&Tokens(first, _), &Tokens(_, last)) => Tokens(first, last),
            (first, _) => first.clone(),
        }
    }

    /// "line 12", with the file's name if it is an included one. Before Rust 1.88 a macro cannot
    /// learn the lines of its input.
    pub fn line(&self, span: Span) -> Option<String> {
        match self.locate(span) {
            Location::File(file, range) => {
                let line = file.line(range.start);
                if self.root.as_ref().is_some_and(|root| Rc::ptr_eq(root, &file)) {
                    return Some(format!("line {line}"));
                }
                let name = file.path.rsplit(['/', '\\']).next().unwrap_or_default();
                Some(format!("line {line} of {name}"))
            }
            Location::Tokens(first, _) => {
                Some(first.start().line).filter(|&line| line > 0).map(|line| format!("line {line}"))
            }
        }
    }

    /// " on line 12", or nothing where that is not known.
    pub fn on_line(&self, span: Span) -> String {
        self.line(span).map(|line| format!(" on {line}")).unwrap_or_default()
    }

    pub fn error(&mut self, fault: Fault) {
        record(&mut self.errors, fault);
    }

    pub fn warn(&mut self, fault: Fault) {
        record(&mut self.warnings, fault);
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    /// Whether further errors would go unreported.
    pub fn is_full(&self) -> bool {
        self.errors.len() >= limits::ERRORS
    }

    pub fn diagnostics(&self, severity: Severity) -> Diagnostics {
        let faults = if severity == Severity::Error { &self.errors } else { &self.warnings };
        let mut faults: Vec<&Details> = faults.iter().collect();
        faults.sort_by_key(|fault| fault.span);
        let diagnostic = |fault: &Details| Diagnostic {
            severity,
            message: fault.message.clone(),
            notes: fault.notes.clone(),
            help: fault.help.clone(),
            location: self.locate(fault.span),
        };
        Diagnostics(faults.into_iter().map(diagnostic).collect())
    }
}

/// Keeps the first fault of each place: a function or a loop may run into it many times.
fn record(faults: &mut Vec<Details>, fault: Fault) {
    let Some(details) = fault.0 else { return };
    if faults.len() < limits::ERRORS && faults.iter().all(|known| known.span != details.span) {
        faults.push(*details);
    }
}
