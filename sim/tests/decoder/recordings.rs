//! Real passes.

use std::fs;

use framelock_oracle::data;

use crate::run::{Host, agreed};
use crate::signal::coding;

#[test]
#[ignore = "needs ../shared"]
fn real_recordings_give_the_known_frames() {
    for name in [data::AQUA, "snpp-65.cadu", "snpp-7.cadu"] {
        let expected = data::expected(name);
        let path = match name {
            data::AQUA => data::aqua_recording().to_owned(),
            _ => data::reference(name),
        };
        let batch = agreed(coding(4, 0), &fs::read(path).unwrap(), Host::Prompt);
        let frames: Vec<&[u8]> = batch.iter().filter_map(|(_, frame)| frame).collect();
        assert_eq!(frames.len(), expected["good_frames"], "{name}");
        assert_eq!(data::sha256(&frames.concat()), expected["frames_sha256"], "{name}");
    }
}
