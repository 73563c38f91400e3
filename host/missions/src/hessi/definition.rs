//! What one `[[define]]` of a plan says: a command's arguments, or the kind of load that it is.

use super::types::{Parameter, Type, U2I, U4321, UB};
use crate::plan::entry::Entry;
use crate::plan::source::Result;

/// A packet's 250 bytes, less both headers and the checksum.
pub(super) const MAX_DATA_LEN: usize = 240;

pub(super) struct Definition {
    pub(super) name: String,
    pub(super) layout: Layout,
}

pub(super) enum Layout {
    Arguments(Vec<Parameter>),
    Load(Load),
}

#[derive(Clone, Copy)]
pub(super) enum Load {
    Memory,
    Table,
    Stored(Buffer),
}

/// A buffer of stored commands: an absolute time sequence (ATS) or a relative one (RTS).
#[derive(Clone, Copy)]
pub(super) struct Buffer {
    /// The type of each command's number. Only an absolute time sequence has numbers.
    pub(super) number: Option<Type>,
    /// Whether the stored packets are XORed with A55A, as section 6.2.2 has it for uplinked ones.
    pub(super) masked: bool,
}

impl Layout {
    pub(super) fn define(entry: &mut Entry<'_>) -> Result<Self> {
        Ok(match Load::define(entry)? {
            Some(load) => Self::Load(load),
            None => Self::Arguments(parameters(entry)?),
        })
    }
}

impl Load {
    /// `None` if the definition has no `load` key.
    fn define(entry: &mut Entry<'_>) -> Result<Option<Self>> {
        let Some(kind) = entry.get("load") else { return Ok(None) };
        let number =
            match kind.choice(&["memory", "table", "ats", "rts"].map(|name| (name, name)))? {
                "memory" => return Ok(Some(Self::Memory)),
                "table" => return Ok(Some(Self::Table)),
                "ats" => Some(entry.need("number_type")?.choice(&[
                    ("UB", UB),
                    ("U2I", U2I),
                    ("U4321", U4321),
                ])?),
                _ => None,
            };
        Ok(Some(Self::Stored(Buffer { number, masked: entry.need("xor")?.flag()? })))
    }
}

fn parameters(entry: &mut Entry<'_>) -> Result<Vec<Parameter>> {
    let (mut parameters, mut length) = (Vec::<Parameter>::new(), 0);
    for table in entry.tables("arguments")? {
        let twice = table.error("", "two arguments have this name");
        let parameter = Parameter::define(table)?;
        length += parameter.of.len;
        if parameters.iter().any(|earlier| earlier.name == parameter.name) {
            return Err(twice);
        }
        if length > MAX_DATA_LEN {
            return Err(entry.error("arguments", format!("a packet holds {MAX_DATA_LEN} bytes")));
        }
        parameters.push(parameter);
    }
    Ok(parameters)
}
