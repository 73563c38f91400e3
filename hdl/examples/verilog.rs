//! Prints the core as Verilog, with as many lanes as the argument says.

use std::io::{self, Write};

fn main() -> io::Result<()> {
    let lanes =
        std::env::args().nth(1).map_or(Some(framelock_hdl::LANES), |text| text.parse().ok());
    let verilog = lanes.and_then(framelock_hdl::verilog_with_lanes);
    let verilog = verilog.ok_or_else(|| io::Error::other("the lanes must be 1, 2, 4 or 8"))?;
    io::stdout().write_all(verilog.as_bytes())
}
