//! A plan's text, and errors and warnings that name a line of it.

use std::cell::{OnceCell, RefCell};

use thiserror::Error;
use toml::de::DeTable;
use toml_parser::lexer::TokenKind;

use super::spelling::resolve;

const MAX_WARNINGS: usize = 100;

/// Parsed TOML takes about 100 bytes of memory for each token, and 1 KiB for each table, so the
/// length of the text alone does not bound it. These limits keep a plan under 1 GB.
const MAX_TOKENS: usize = 5_000_000;
const MAX_TABLES: usize = 300_000;

/// An array reserves room for this many values at once, so its bracket counts as that many tokens.
const ARRAY_TOKENS: usize = 4;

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

/// A plan's text, a function that reads the files that it names, and the warnings so far.
pub(crate) struct Source<'a> {
    text: &'a str,
    line_starts: Vec<usize>,
    files: Files<'a>,
    command_names: OnceCell<Vec<String>>,
    warnings: RefCell<Vec<(usize, String)>>,
}

impl<'a> Source<'a> {
    pub(crate) fn new(text: &'a str, files: Files<'a>) -> Result<Self> {
        check_size(text)?;
        let line_starts = text.match_indices('\n').map(|(at, _)| at + 1).collect();
        Ok(Self {
            text,
            line_starts,
            files,
            command_names: OnceCell::new(),
            warnings: RefCell::default(),
        })
    }

    /// Gives the commands' names. A `name` that differs from one only in case is then read as that one.
    /// So the missions can compare names exactly, and changing the case cannot get past a check.
    pub(crate) fn set_command_names(&self, names: &[&str]) {
        self.command_names.get_or_init(|| names.iter().map(|&name| name.to_owned()).collect());
    }

    pub(super) fn command_name<'s>(&'s self, text: &'s str) -> &'s str {
        let known = self.command_names.get().into_iter().flatten().map(String::as_str);
        resolve(text, known).unwrap_or(text)
    }

    /// Parses the text as TOML.
    pub(crate) fn parse(&self) -> Result<DeTable<'a>> {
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

/// Counts tokens and tables without building anything.
fn check_size(text: &str) -> Result<()> {
    let (mut count, mut tables, mut starts_line) = (0, 0, true);
    for token in toml_parser::Source::new(text).lex() {
        let kind = token.kind();
        count += if kind == TokenKind::LeftSquareBracket { ARRAY_TOKENS } else { 1 };
        // `[name]` at the start of a line makes a table. So do `{` and the dot of a dotted key.
        let is_header = starts_line && kind == TokenKind::LeftSquareBracket;
        tables +=
            usize::from(is_header || matches!(kind, TokenKind::LeftCurlyBracket | TokenKind::Dot));
        starts_line = kind == TokenKind::Newline || (starts_line && kind == TokenKind::Whitespace);
        if count > MAX_TOKENS || tables > MAX_TABLES {
            let line =
                1 + text.bytes().take(token.span().start()).filter(|&byte| byte == b'\n').count();
            let message = format!(
                "the plan passes the limit of {MAX_TABLES} tables or {MAX_TOKENS} TOML tokens: \
                 split it, or give long data as a `file`"
            );
            return Err(PlanError { line, message });
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arrays_count_for_more_than_their_brackets() {
        let nested = format!("{}{},", "[".repeat(60), "]".repeat(60));
        assert!(check_size(&format!("a = [{}]", nested.repeat(25_000))).is_err());
        assert!(check_size(&format!("a = [{}]", "1,".repeat(2_000_000))).is_ok());
    }
}
