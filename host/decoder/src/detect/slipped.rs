//! CADUs that have all lost a few bits or bytes, so that their markers come evenly and too soon.
//!
//! They look like frames with no parity and some wrapping. Only splicing one tells the two apart.

use framelock_ccsds::rescue::{Depth, Excerpt, Place, Rescuer, Work};
use framelock_ccsds::soft::{LEVEL, spread};
use framelock_ccsds::{Code, Coding, MARKER};

use super::finding::Finding;
use super::screen;
use super::vote::{Vote, Voting};

/// The most CADUs that are spliced.
const TRIES: usize = 3;

/// The finding of the vote's frames with their parity, if one of them can be spliced.
pub(super) fn find(voting: &Voting<'_>, vote: &Vote) -> Option<Finding> {
    // One splice can give a rotation of another link's frame, so the headers must show a link too.
    if !vote.counts() || vote.offsets.len() < TRIES {
        return None;
    }
    let has_markers = voting.reading.form().has_markers() && voting.knows_marker();
    let spacing = voting.cadus.spacing.filter(|_| has_markers)?;
    let is_near = |code: &Code| {
        let bits = 8 * (MARKER.len() + code.codeblock_len()) as u64;
        let parity = 8 * (code.codeblock_len() - code.frame_len()) as u64;
        // A receiver's wrapping makes the distance longer, but only by whole bytes.
        spacing != bits && (bits - parity * 3 / 4..bits + 8).contains(&spacing)
    };
    let links = voting.links().into_iter().filter(|link| vote.spacecraft.has(link));
    let others = screen::full_shapes().filter(|_| voting.wanted.link.is_none());
    let code = links.map(|link| link.coding().code()).chain(others).find(is_near)?;
    let coding = Coding::new(code).with_randomizer_kind(vote.randomizer);
    let rescuer = Rescuer::new(coding, Depth::Normal)?;
    let splice = |&at: &u64| {
        // From the marker on, to the end of the next.
        let block = voting.cadus.block(at, spacing.div_ceil(8) as usize);
        let bytes = MARKER.into_iter().chain(block);
        let symbols = Vec::from_iter(bytes.flat_map(|byte| spread(byte, LEVEL)));
        let slip = spacing as i64 - 8 * coding.period() as i64;
        let places = [0, slip].map(|bit| Place { bit, inverted: false });
        let excerpt = Excerpt { symbols: &symbols, is_soft: false };
        rescuer.splice(excerpt, places, &mut Work::up_to(u64::MAX), &|frame| vote.owns(frame))
    };
    let mut frames =
        Vec::from_iter(vote.offsets.iter().take(TRIES).filter_map(splice).map(|it| it.frame));
    frames.retain(|frame| !screen::is_trivial(frame, code.interleave()));
    if frames.is_empty() {
        return None;
    }
    let randomizer = voting.settle_randomizer(vote, &mut frames, true)?;
    voting.finding(vote, &frames, coding.with_randomizer_kind(randomizer), true)
}
