//! What the driver makes of the gateware's capabilities.

use framelock_ccsds::convolution::{Convolution, Rate};
use framelock_ccsds::{Basis, Batch, Code, Coding, Strength};
use framelock_driver::{Error, Feature, Frames};

use crate::signal::*;

/// `tests/compatibility/gateware` runs this on other cores than the board's, and says which.
#[test]
fn the_driver_takes_what_the_gateware_has_and_names_what_it_lacks() {
    let plain = coding(1, 0);
    let other_code =
        |strength, basis| Coding::new(Code::reed_solomon(strength, basis, 1, 0).unwrap());
    let marker = [0x35, 0x2E, 0xF8, 0x53];
    let options = [
        (plain.with_convolution(Some(Convolution::ccsds(Rate::Half))), Feature::Convolution),
        (plain.with_rail_inverted(true), Feature::InvertedRail),
        (plain.with_rails_swapped(true), Feature::SwappedRails),
        (plain.with_marker(marker), Feature::Marker(marker)),
        (other_code(Strength::Rs223, Basis::Conventional), Feature::ConventionalBasis),
        (other_code(Strength::Rs239, Basis::Dual), Feature::Rs239),
    ];
    let (lanes, lacking, records_before_the_end) = match option_env!("FRAMELOCK_EXPECTED_GATEWARE")
    {
        Some("released") => (1, 6, 1),
        Some("small") => (1, 1, 2),
        _ => (4, 0, 2),
    };

    let mut card = start(sim(), plain, rings(4096, 4096));
    assert_eq!(card.capabilities().lanes(), lanes);
    assert_eq!(card.capabilities().missing().count(), lacking);
    for (index, (coding, feature)) in options.into_iter().enumerate() {
        let refused = card.restart(Frames::new(coding)).err().map(|error| match error {
            Error::Unsupported(unsupported) => unsupported.feature,
            error => panic!("{error}"),
        });
        assert_eq!(refused, (index < lacking).then_some(feature));
    }

    let mut batch = Batch::new(plain);
    card.restart(Frames::new(plain)).unwrap();
    card.feed(&frames(plain, 2, 16), &mut batch).and_then(|()| card.release(&mut batch)).unwrap();
    assert_eq!(batch.records().len(), records_before_the_end);
}
