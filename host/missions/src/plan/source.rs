//! A plan's text, and errors and warnings that name a line of it.

use std::cell::RefCell;

use thiserror::Error;
use toml::de::DeTable;

const MAX_WARNINGS: usize = 100;

/// What is wrong with a plan, and where.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error("line {line}: {message}")]
#[non_exhaustive]
pub struct PlanError {
    /// The line, from 1.
    pub line: usize,
    /// The cause.
    pub message: String,
}

pub(crate) type Result<T> = std::result::Result<T, PlanError>;

/// Gives the bytes of a file that a plan names, or says why not.
pub type Files<'a> = &'a dyn Fn(&str) -> std::result::Result<Vec<u8>, String>;

/// A plan's text, the way to the files that it names, and the warnings so far.
pub(crate) struct Source<'a> {
    text: &'a str,
    line_starts: Vec<usize>,
    files: Files<'a>,
    warnings: RefCell<Vec<(usize, String)>>,
}

impl<'a> Source<'a> {
    pub(crate) fn new(text: &'a str, files: Files<'a>) -> Self {
        let line_starts = text.match_indices('\n').map(|(at, _)| at + 1).collect();
        Self { text, line_starts, files, warnings: RefCell::default() }
    }

    /// Parses the text as TOML.
    pub(super) fn parse(&self) -> Result<DeTable<'a>> {
        let table = DeTable::parse(self.text).map_err(|error| PlanError {
            line: self.line(error.span().map_or(0, |span| span.start)),
            message: format!("this is not TOML: {}", error.message()),
        })?;
        Ok(table.into_inner())
    }

    /// Reads a file that the plan names.
    pub(super) fn file(&self, name: &str) -> std::result::Result<Vec<u8>, String> {
        (self.files)(name)
    }

    /// Adds a warning, unless the same one was given for an earlier line.
    pub(super) fn warn(&self, line: usize, message: String) {
        let mut warnings = self.warnings.borrow_mut();
        if warnings.len() < MAX_WARNINGS && warnings.iter().all(|(_, given)| *given != message) {
            warnings.push((line, message));
        }
    }

    /// Each different warning once, with the first line that it is about.
    pub(crate) fn warnings(&self) -> Vec<String> {
        self.warnings.take().iter().map(|(line, text)| format!("line {line}: {text}")).collect()
    }

    /// The line, from 1, that a byte offset is on.
    pub(super) fn line(&self, offset: usize) -> usize {
        1 + self.line_starts.partition_point(|&start| start <= offset)
    }
}
