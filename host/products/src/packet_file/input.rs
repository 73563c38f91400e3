//! Opening an input, and refusing one of the wrong kind.

use std::fs::File;
use std::io::{self, Chain, Cursor, Read};
use std::path::Path;

use super::kind::Kind;
use super::spacing::HEAD_LEN;
use crate::error::{Context, Result, bail};
use crate::origin::Origin;

/// A file or standard input whose kind is known. Reading starts at its first byte, and read
/// errors name it.
pub struct Input {
    name: String,
    kind: Kind,
    origin: Origin,
    bytes: Chain<Cursor<Vec<u8>>, Box<dyn Read>>,
}

impl Input {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Self> {
        let piped = path == Path::new("-");
        let name = if piped { "standard input".to_owned() } else { path.display().to_string() };
        if path.is_dir() {
            bail!(
                "{name} is a folder\n  give one file, or send several to standard input with cat"
            );
        }
        let cannot = || format!("cannot read {name}");
        let mut rest: Box<dyn Read> = match piped {
            true => Box::new(io::stdin()),
            false => Box::new(File::open(path).with_context(cannot)?),
        };
        let mut head = Vec::new();
        rest.by_ref().take(HEAD_LEN as u64).read_to_end(&mut head).with_context(cannot)?;
        Ok(Self {
            name,
            kind: Kind::of(&head),
            origin: Origin::of(path),
            bytes: Cursor::new(head).chain(rest),
        })
    }

    /// Its path, or "standard input".
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What its start looks like.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    pub(crate) fn origin(&self) -> &Origin {
        &self.origin
    }

    /// Its first 256 KiB, or all of it if it is shorter.
    pub fn head(&self) -> &[u8] {
        self.bytes.get_ref().0.get_ref()
    }

    /// Refuses an input of any other kind, and says what it looks like.
    pub fn expect(&self, kinds: &[Kind]) -> Result<()> {
        let (name, kind) = (&self.name, self.kind);
        if kinds.contains(&kind) {
            return Ok(());
        } else if kind == Kind::Empty {
            bail!("{name} is empty");
        }
        let wanted = kinds.iter().map(Kind::to_string).collect::<Vec<_>>().join(" or ");
        bail!("{name} looks like {kind}, not {wanted}\n  {}", kind.remedy())
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.bytes.read(buffer).map_err(|error| {
            io::Error::new(error.kind(), format!("cannot read {}: {error}", self.name))
        })
    }
}
