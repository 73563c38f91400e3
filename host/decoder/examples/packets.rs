//! Prints a line for each packet of a recording: `cargo run --example packets -- FILE`.

use std::io::{Read, Write};

use framelock_decoder::{Decoder, Event, Settings};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: packets FILE")?;
    let (mut file, mut chunk) = (std::fs::File::open(path)?, vec![0; 1 << 18]);
    let (mut out, mut written) = (std::io::stdout().lock(), Ok(()));
    let mut print = |event: Event<'_>| match event {
        Event::LinkFound { downlink, form, .. } => eprintln!("link {}, {form}", downlink.name()),
        Event::Notice { notice, .. } => eprintln!("warning: {notice}"),
        Event::Packet { packet, time, .. } if written.is_ok() => {
            let (apid, count, len) = (packet.apid(), packet.count(), packet.bytes().len());
            let time = time.map_or("no time".into(), |time| time.to_string());
            written = writeln!(out, "APID {apid:4}  count {count:5}  {len:5} bytes  {time}");
        }
        _ => {}
    };
    let mut decoder = Decoder::new(Settings::default())?;
    while let len @ 1.. = file.read(&mut chunk)? {
        decoder.push(&chunk[..len], &mut print)?;
    }
    decoder.finish(&mut print)?;
    decoder.links().next().ok_or_else(|| decoder.diagnosis().explain().join("; "))?;
    Ok(written?)
}
