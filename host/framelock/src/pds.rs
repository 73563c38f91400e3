//! Production data sets as a sink.

use anyhow::Result;
use framelock_products::Product;
use framelock_products::pds::DataSets;

use crate::output::OutputDir;
use crate::sink::Sink;

pub(crate) fn sink(out: &OutputDir) -> Result<Box<dyn Sink>> {
    Ok(Box::new(Box::new(DataSets::new(out, &Default::default())) as Box<dyn Product>))
}
