//! The decoder's public face.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use framelock_ccsds::time::Utc;
use framelock_ccsds::{Code, Coding};

use crate::detect::Diagnosis;
use crate::engine::{self, GatewareCounts, Kind};
use crate::error::Error;
use crate::event::{Event, LinkId, Listener};
use crate::follow::{Flow, Follower};
use crate::kept::Kept;
use crate::links::Links;
use crate::notice::Notice;
use crate::settings::Settings;
use crate::sorter::Sorter;
use crate::statistics::{Progress, Statistics};
use crate::stream::LinkStream;

/// A capture's datagrams are gathered to this many bytes, which the engine takes much faster.
const GATHER: usize = 512 << 10;

/// Turns one input into frames and packets. See the [crate](crate) for an example.
///
/// It works on the caller's thread, and calls back with each event as it comes. It keeps the input
/// since the last good frame, 16 MiB at most. After an error, the events so far stand.
pub struct Decoder {
    kept: Kept,
    follower: Follower,
    /// The gateware's counts at the last [`Self::reset`].
    gateware_before: GatewareCounts,
    is_finished: bool,
    /// Whether the next bytes have a receipt time of their own.
    is_timed: bool,
    /// Bytes that were kept and not yet decoded.
    deferred: usize,
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").field("position", &self.position()).finish_non_exhaustive()
    }
}

impl Decoder {
    /// A decoder at the start of its input.
    ///
    /// A card is opened now, so that its absence shows before a pass is spent on it.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        settings.form.check()?;
        let given = settings.link.as_ref().map(|link| settings.form.nominal(link.coding()));
        let given = given.transpose()?.map(|form| form.coding);
        if settings.line.is_some() && (given.is_none() || settings.engine != Kind::Card) {
            return Err(Error::Line);
        }
        let engine = (settings.engine != Kind::Software).then(|| {
            let coding = given.filter(|_| settings.line.is_some());
            let coding = coding.unwrap_or(Coding::new(Code::new(4, 0)?));
            engine::open_on(settings.engine, settings.device.as_deref(), coding, settings.line)
        });
        Ok(Self {
            kept: Kept::default(),
            follower: Follower::new(engine.transpose()?, Sorter::new(settings, Links::default())),
            gateware_before: GatewareCounts::default(),
            is_finished: false,
            is_timed: false,
            deferred: 0,
        })
    }

    /// Takes the next bytes of the input: bits, soft symbols or frames, in any form that it knows.
    ///
    /// After [`Self::finish`], this begins a new input as [`Self::reset`] does.
    pub fn push(&mut self, bytes: &[u8], mut on: impl FnMut(Event<'_>)) -> Result<(), Error> {
        if self.is_finished {
            self.reset();
        }
        let is_timed = std::mem::take(&mut self.is_timed) && !self.follower.sorter.settings.live;
        if is_timed && self.deferred + bytes.len() < GATHER {
            self.follower.sorter.search.keep_head(self.kept.end(), bytes);
            self.kept.append(bytes, 0);
            self.deferred += bytes.len();
            return Ok(());
        }
        self.advance(bytes, Flow::Running, &mut on)
    }

    /// Says that a live input has nothing just now, and collects what the engine still has.
    ///
    /// On the card's line input this is the only call that decodes. It waits up to 2 ms.
    pub fn poll(&mut self, mut on: impl FnMut(Event<'_>)) -> Result<(), Error> {
        self.advance(&[], Flow::Idle, &mut on)
    }

    /// Says that a live input has gone silent, and lets out all that only waits for more of it.
    pub fn pause(&mut self, mut on: impl FnMut(Event<'_>)) -> Result<(), Error> {
        let result = self.advance(&[], Flow::Paused, &mut on);
        self.follower.sorter.links.iter_mut().for_each(|stream| stream.release(false, &mut on));
        result
    }

    /// Lets out the packets that wait on channels which have had no frame since the last such call.
    ///
    /// A live program calls this a few times a second, so that a quiet channel is not held up.
    pub fn release_quiet(&mut self, mut on: impl FnMut(Event<'_>)) {
        self.follower.sorter.links.iter_mut().for_each(|stream| stream.release(true, &mut on));
    }

    /// Says that the caller has waited this long for a live input, and so has time to spare.
    ///
    /// Rescue may then use some of it. Without this call it keeps to what the fastest link leaves it.
    pub fn waited(&mut self, time: Duration) {
        self.follower.sorter.rescue.iter_mut().for_each(|rescue| rescue.rest(time));
    }

    /// Says that input was lost just here, as when a datagram is missing.
    ///
    /// A frame without Reed-Solomon that spans the place is then not delivered.
    pub fn gap(&mut self) {
        self.kept.mark_gap();
    }

    /// Says when the bytes that are pushed next were received.
    ///
    /// Unless the input is live, short pieces with times are gathered, and their events come later.
    pub fn set_receipt_time(&mut self, time: Utc) {
        self.kept.mark_receipt_time(time);
        self.is_timed = true;
    }

    /// Ends the input, and gives the last frames, packets and notices. The counts are then final.
    ///
    /// A link that was given in the settings is announced now if it had no good frame, and so is
    /// one whose frames were all beyond repair.
    pub fn finish(&mut self, mut on: impl FnMut(Event<'_>)) -> Result<(), Error> {
        if self.is_finished {
            return Ok(());
        }
        let result = self.advance(&[], Flow::Ended, &mut on);
        self.is_finished = true;
        self.follower.stop(true, self.kept.with(&[]), &mut on);
        let Sorter { settings, links, .. } = &mut self.follower.sorter;
        if let Some(given) = &settings.link {
            let form = settings.form.nominal(given.coding())?;
            links.find_or_add(&Arc::new(given.clone()), form, settings);
        }
        let mut notices: Vec<_> = self.shared_notices().collect();
        for stream in self.follower.sorter.links.iter_mut().filter(|stream| stream.is_wanted()) {
            stream.finish(std::mem::take(&mut notices), &mut on);
        }
        result
    }

    /// Ends one link while the input goes on, as when its pass is over, and gives its final counts.
    ///
    /// If the spacecraft is heard again, that is a new link with a new ID.
    pub fn end_link(&mut self, link: LinkId, mut on: impl FnMut(Event<'_>)) -> Option<Statistics> {
        if self.follower.sorter.links.current().is_some_and(|stream| stream.id() == link) {
            self.follower.stop(false, self.kept.with(&[]), &mut on);
        }
        let mut stream = self.follower.sorter.links.remove(link)?;
        if !self.is_finished {
            stream.finish(self.shared_notices().collect(), &mut on);
            self.follower.sorter.links.forget_unwanted();
        }
        let statistics = Statistics { gateware: self.gateware(), ..stream.statistics() };
        if self.links().next().is_none() {
            self.gateware_before = self.gateware_total().unwrap_or_default();
        }
        Some(statistics)
    }

    /// Forgets the input and its links, and starts on a new one. A card stays open.
    pub fn reset(&mut self) {
        self.gateware_before = self.gateware_total().unwrap_or_default();
        let Follower { engine, sorter, .. } = &mut self.follower;
        let sorter = Sorter::new(std::mem::take(&mut sorter.settings), sorter.links.emptied());
        self.follower = Follower::new(engine.take(), sorter);
        (self.kept, self.is_finished) = (Kept::default(), false);
    }

    /// The bytes that have been pushed.
    pub fn position(&self) -> u64 {
        self.kept.end()
    }

    /// The links that have been announced, in that order.
    pub fn links(&self) -> impl Iterator<Item = LinkId> {
        self.follower.sorter.links.iter().filter(|stream| stream.is_announced()).map(LinkStream::id)
    }

    /// A link's counts of bits and frames, which are cheap enough to get after every chunk.
    pub fn progress(&self, link: LinkId) -> Option<Progress> {
        self.stream(link).map(LinkStream::progress)
    }

    /// All that is known of a link so far.
    pub fn statistics(&self, link: LinkId) -> Option<Statistics> {
        let mut statistics = self.stream(link)?.statistics();
        statistics.gateware = self.gateware();
        if !self.is_finished {
            statistics.notices.extend(self.shared_notices());
        }
        Some(statistics)
    }

    /// What was seen of the input where there were no frames. It explains an input that gave none.
    pub fn diagnosis(&self) -> Diagnosis {
        let Sorter { settings, links, search, .. } = &self.follower.sorter;
        let given = settings.link.as_ref();
        let given = given.and_then(|link| Some((link, settings.form.nominal(link.coding()).ok()?)));
        let mut others = links.iter().filter(|s| !s.is_wanted() && s.has_good_frames());
        let other = others.next().map(|stream| (&**stream.downlink(), stream.latest_form));
        search.diagnosis(self.position(), given, other)
    }

    fn advance(&mut self, bytes: &[u8], flow: Flow, on: Listener<'_>) -> Result<(), Error> {
        if self.is_finished {
            return Ok(());
        }
        self.follower.sorter.search.keep_head(self.kept.end(), bytes);
        self.deferred = 0;
        let result = self.follower.advance(self.kept.with(bytes), flow, on);
        self.kept.append(bytes, self.follower.needed_from());
        result
    }

    fn stream(&self, link: LinkId) -> Option<&LinkStream> {
        self.follower.sorter.links.iter().find(|stream| stream.id() == link)
    }

    fn gateware_total(&self) -> Option<GatewareCounts> {
        self.follower.engine.as_ref()?.gateware()
    }

    fn gateware(&self) -> Option<GatewareCounts> {
        Some(self.gateware_total()?.combine(self.gateware_before, u64::saturating_sub))
    }

    /// The notices that are about the whole input, and not about one link.
    fn shared_notices(&self) -> impl Iterator<Item = Notice> {
        let GatewareCounts { dropped_frames: frames, lost_bytes: bytes, .. } =
            self.gateware().unwrap_or_default();
        let card = [
            (frames > 0).then_some(Notice::CardDroppedFrames { frames }),
            (bytes > 0).then_some(Notice::CardLostBytes { bytes }),
        ];
        self.follower.sorter.links.unwanted().chain(card.into_iter().flatten())
    }
}
