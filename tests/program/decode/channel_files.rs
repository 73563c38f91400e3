//! What virtual channels carry besides space packets.

use super::signal::*;
use crate::run::Scratch;

/// An X-band frame of this channel and count. `field` is all that follows the primary header.
fn frame(channel: u8, count: u8, field: &[u8]) -> Vec<u8> {
    [&[0x66, 0x80 | channel, 0, 0, count, 0], field].concat()
}

#[test]
fn encapsulation_packets_bit_streams_and_private_data_each_get_a_file() {
    let (mut frames, mut expected) = (Vec::new(), [const { Vec::new() }; 3]);
    for count in 0..20 {
        let data = |len, channel: u64| noise(len, 100 * channel + u64::from(count));
        // Mission-specific contents, behind a header of four bytes (CCSDS 133.1-B, 4.1.2).
        let packet = [&[0xFE, 0][..], &(ZONE as u16).to_be_bytes(), &data(ZONE - 4, 5)].concat();
        let (bits, private) = (data(ZONE, 6), data(ZONE + 2, 7));
        frames.push(frame(5, count, &[&[0, 0], &packet[..]].concat()));
        // This pointer says that every bit is data (CCSDS 732.0-B, 4.1.4.3.3).
        frames.push(frame(6, count, &[&[0x3F, 0xFF], &bits[..]].concat()));
        frames.push(frame(7, count, &private));
        expected.iter_mut().zip([packet, bits, private]).for_each(|(all, more)| all.extend(more));
    }
    let scratch = Scratch::new();
    scratch.write("in", cadus(&frames).concat());
    scratch.write(
        "link.toml",
        "spacecraft_id = 154\nbit_stream_channels = [6]\nprivate_channels = [7]",
    );
    // The second run must replace the files, and not add to them.
    for flags in ["", "--overwrite"] {
        scratch.run(&format!("decode in --out out --link link.toml {flags}"));
        for (name, data) in ["05-encapsulation", "06-bitstream", "07-private"].iter().zip(&expected)
        {
            assert!(scratch.read(&format!("out/channels/vc{name}.bin")) == *data, "{name}");
        }
    }
    let summary = scratch.json("out/summary.json");
    assert_eq!(summary["channels"]["5"]["encapsulation_packets"], 20);
    assert_eq!(summary["verdict"], "good");
}
