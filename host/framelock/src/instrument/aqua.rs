//! The flags of `instrument aqua`.

use std::path::PathBuf;

use framelock_products::instrument::aqua::{Bands, Options};

#[derive(Clone, Default, clap::Args)]
#[group(id = "aqua-options")]
pub(crate) struct Flags {
    /// MODIS quick looks: each is one band, or three as RED+GREEN+BLUE [default: 1+4+3,31]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    bands: Vec<Bands>,
    /// Draw MODIS bands 1 to 7 at 250 m or 500 m, not at 1 km
    #[arg(long)]
    full_resolution: bool,
    /// Keep the stripes and the overlap of scans in pictures, with time running down
    #[arg(long)]
    raw_pictures: bool,
    /// A CSV table of the bus packets' fields, with the columns apid, name and type
    #[arg(long, value_name = "FILE")]
    format_table: Option<PathBuf>,
}

impl From<Flags> for Options {
    fn from(flags: Flags) -> Self {
        let mut options = Self::default();
        options.bands = flags.bands;
        options.full_resolution = flags.full_resolution;
        options.raw_pictures = flags.raw_pictures;
        options.format_table = flags.format_table;
        options
    }
}
