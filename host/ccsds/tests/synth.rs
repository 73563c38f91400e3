//! The test transmitter's frames, against headers that were worked out from the standards by hand.

use framelock_ccsds::frame::{Crc, DataField, FrameFormat, FrameType, Pointer, TransferFrame};
use framelock_ccsds::synth::{Packer, idle_frame, set_master_counter};

fn frames(mut packer: Packer) -> Vec<Vec<u8>> {
    let mut frames = Vec::new();
    for packet in [[0x11; 30], [0x22; 30], [0x33; 30]] {
        packer.push(&packet, |frame| frames.push(frame.to_vec()));
    }
    packer.flush(|frame| frames.push(frame.to_vec()));
    frames
}

#[test]
fn each_frame_type_has_its_header() {
    let cases: [(_, &[u8]); 3] = [
        (FrameType::Aos, &[0x6D, 0x45, 0x01, 0x02, 0x04, 0x00, 0x00, 0x04]),
        (FrameType::Tm, &[0x0B, 0x5A, 0x04, 0x04, 0x18, 0x02]),
        (FrameType::Uslp, &[0xC0, 0x0B, 0x50, 0xA0, 0x00, 0x3F, 0x83, 1, 2, 4, 0x00, 0x00, 0x09]),
    ];
    for (frame_type, header) in cases {
        let format = FrameFormat::new(frame_type, 181, 64).unwrap();
        let second = &frames(Packer::with_format(format, 5, 0x01_0203))[1];
        assert_eq!(second[..header.len()], *header, "{frame_type}");
    }
}

#[test]
fn optional_fields_stand_where_a_reader_looks_for_them() {
    for &frame_type in FrameType::ALL {
        let is_aos = frame_type == FrameType::Aos;
        let format = (FrameFormat::new(frame_type, 181, 64))
            .and_then(|format| format.with_crc(Crc::Crc16)?.with_layout(3, 2))
            .and_then(|format| format.with_header_error_control(is_aos)?.with_ocf(5, is_aos))
            .unwrap();
        let mut data = Vec::new();
        for mut bytes in frames(Packer::with_format(format, 5, 0).with_ocf()) {
            set_master_counter(format, &mut bytes, 77);
            let frame = TransferFrame::parse(&bytes, &format).unwrap();
            assert!(Crc::Crc16.holds(&bytes) && frame.id().master_counter.is_none_or(|n| n == 77));
            assert_eq!((frame.ocf(), frame.trailer()), (Some([1, 0, 0, 0]), &[0, 0][..]));
            let DataField::Packets { zone, pointer } = frame.data() else { panic!("no packets") };
            assert!(!data.is_empty() || pointer == Pointer::At(0));
            data.extend_from_slice(zone);
        }
        assert_eq!(data[..90], [[0x11; 30], [0x22; 30], [0x33; 30]].concat());
        let idle = idle_frame(format, 9);
        assert!(Crc::Crc16.holds(&idle) && TransferFrame::parse(&idle, &format).unwrap().is_fill());
    }
}
