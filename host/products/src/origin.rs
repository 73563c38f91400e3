//! Which spacecraft a file of packets is from, by what is known apart from its contents.

use std::path::Path;

use serde_json::Value;

use crate::{pds, text};

/// A spacecraft, as a file's name or its folder's `summary.json` gives it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origin {
    pub(crate) spacecraft: Option<u16>,
    /// The name of its link.
    pub(crate) link: Option<String>,
}

impl Origin {
    /// By the name of a production data set, or else by the pass that the file lies in.
    pub(crate) fn of(file: &Path) -> Self {
        let folder = file.parent().filter(|&folder| is_part_of_pass(folder));
        folder.map(Self::of_folder).unwrap_or_default().for_file(file)
    }

    /// That of a file in this pass, whose name may say otherwise.
    pub(crate) fn for_file(&self, file: &Path) -> Self {
        match pds::spacecraft_in(&file.file_name().unwrap_or_default().to_string_lossy()) {
            Some(named) if self.spacecraft.is_none_or(|id| id % 1000 != named) => {
                Self { spacecraft: Some(named), link: None }
            }
            _ => self.clone(),
        }
    }

    /// By the summary of a folder that `decode` or `merge` wrote, given that or its `packets/` or `pds/`.
    pub(crate) fn of_folder(folder: &Path) -> Self {
        let of_pass = || read_summary(&folder.join("..")).filter(|_| is_part_of_pass(folder));
        let summary = read_summary(folder).or_else(of_pass).unwrap_or_default();
        let id = summary["spacecraft_id"].as_u64().or(summary["spacecraft"].as_u64());
        Self {
            spacecraft: id.and_then(|id| id.try_into().ok()),
            link: summary["link"].as_str().map(str::to_owned),
        }
    }
}

fn is_part_of_pass(folder: &Path) -> bool {
    folder.ends_with("packets") || folder.ends_with("pds")
}

/// The `summary.json` of a folder, if it has one that can be read.
pub(crate) fn read_summary(folder: &Path) -> Option<Value> {
    let path = Some(folder.join("summary.json")).filter(|path| path.is_file())?;
    serde_json::from_str(&text::read(&path).ok()?).ok().filter(Value::is_object)
}
