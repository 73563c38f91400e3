//! Reads plans, and the files that they name, from disk.

use std::cell::RefCell;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use framelock_missions::uplink::{Plan, PlanError, Reader};
use framelock_products::text;

use super::error::{Error, Result};
use crate::log::Log;

/// The longest file that a memory load may name.
const MAX_LOAD: u64 = 4 << 20;

/// A plan, and where it came from.
#[non_exhaustive]
pub struct LoadedPlan {
    /// The plan, checked and built.
    pub plan: Plan,
    /// Every file that was read for it.
    pub inputs: Vec<PathBuf>,
}

/// Checks and builds a plan, and logs its warnings.
pub fn load_plan(path: &Path, log: &Log) -> Result<LoadedPlan> {
    let source = text::read(path)?;
    let inputs = RefCell::new(vec![path.to_owned()]);
    let files = |name: &str| {
        let file = path.with_file_name(name);
        let mut bytes = Vec::new();
        (File::open(&file).and_then(|file| file.take(MAX_LOAD + 1).read_to_end(&mut bytes)))
            .map_err(|error| format!("cannot read {}: {error}", file.display()))?;
        if bytes.len() as u64 > MAX_LOAD {
            return Err(format!("{name} is longer than the limit of {} MiB", MAX_LOAD >> 20));
        }
        inputs.borrow_mut().push(file);
        Ok(bytes)
    };
    let plan = Plan::parse(&source, &files).map_err(|error| with_line(path, &source, error))?;
    for warning in &plan.warnings {
        log.warn(format_args!("{}, {warning}", path.display()));
    }
    Ok(LoadedPlan { plan, inputs: inputs.into_inner() })
}

/// A reader with the mission, settings and definitions of a plan.
pub fn load_reader(path: &Path) -> Result<Reader> {
    let source = text::read(path)?;
    Reader::new(&source).map_err(|error| with_line(path, &source, error))
}

fn with_line(path: &Path, source: &str, error: PlanError) -> Error {
    let line = source.lines().nth(error.line - 1).unwrap_or_default().trim();
    let text = line.chars().filter(|letter| !letter.is_control()).take(100).collect();
    Error::Plan { path: path.to_owned(), error, text }
}
