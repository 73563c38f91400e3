//! The link that a user names.

use std::path::Path;

use framelock_decoder::Downlink;
use framelock_products::text;

use crate::error::{Error, Result};

/// The built-in link of this name, or else the link file at this path.
pub fn open_link(name: &str) -> Result<Downlink> {
    if let Some(link) = Downlink::built_in(name) {
        return Ok(link.clone());
    }
    let path = Path::new(name);
    if !path.exists() && path.extension().is_none() {
        let names = Vec::from_iter(Downlink::all().iter().map(Downlink::name)).join(", ");
        let message = format!("no link is called {name}\n  give a link file, or one of: {names}");
        return Err(Error::Unsupported(message));
    }
    let text = text::read_toml(path).map_err(|error| Error::Unsupported(error.to_string()))?;
    Downlink::from_toml(name, &text)
        .map_err(|error| Error::Unsupported(format!("bad link file {name}: {error}")))
}
