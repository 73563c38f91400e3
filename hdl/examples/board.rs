//! Prints what the board design in `hdl/board` is built from, as JSON: the core's Verilog, and
//! the ABI. An argument gives another number of lanes than the board's.

use std::io::{self, Write};

use framelock_abi::register::{self, Access, mode::Source};
use framelock_abi::{self as abi, Field, record, report};
use serde_json::{Map, Value, json};

fn fields(fields: &[Field]) -> Map<String, Value> {
    fields.iter().map(|field| (field.name.into(), json!([field.shift, field.width]))).collect()
}

fn main() -> io::Result<()> {
    let lanes =
        std::env::args().nth(1).map_or(Some(framelock_hdl::LANES), |text| text.parse().ok());
    let verilog = lanes.and_then(framelock_hdl::verilog_with_lanes);
    let verilog = verilog.ok_or_else(|| io::Error::other("the lanes must be 1, 2, 4 or 8"))?;
    let registers = register::ALL.iter().map(|register| {
        let description = json!({
            "offset": register.offset,
            "mask": register.mask(),
            "setup": register.access == Access::Setup,
            "fields": fields(register.fields),
        });
        (register.name.to_owned(), description)
    });
    let core = json!({
        "verilog": verilog,
        "constants": {
            "IDENTITY": abi::IDENTITY,
            "VERSION": abi::VERSION,
            "PCI_VENDOR": abi::PCI_VENDOR,
            "PCI_DEVICE": abi::PCI_DEVICE,
            "PCI_CLASS": abi::PCI_CLASS,
            "REGISTER_SPACE": abi::REGISTER_SPACE,
            "CLOCK_HZ": abi::CLOCK_HZ,
            "WORD": abi::WORD,
            "BURST": abi::BURST,
            "PAGE": abi::PAGE,
            "SOURCE_IQ": Source::Iq as u8,
            "FRAME_HEADER_LEN": record::frame::HEADER_LEN,
            "FRAME_FAILED": record::frame::FAILED,
        },
        "registers": registers.collect::<Map<_, _>>(),
        "report": fields(report::FIELDS),
        "frame": fields(record::frame::FIELDS),
    });
    writeln!(io::stdout(), "{core}")
}
