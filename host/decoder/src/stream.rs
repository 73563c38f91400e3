//! One link's share of the input: its judge, its channels and its counts.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use framelock_ccsds::Record;
use framelock_ccsds::demux::{DataUnit, FrameDemux, Origin};
use framelock_ccsds::frame::{FrameFormat, FrameId};
use framelock_ccsds::judge::{Counts, FrameJudge, Verdict};
use framelock_ccsds::packet::Apid;
use framelock_ccsds::time::Utc;

use crate::event::{Event, LinkId, Listener};
use crate::form::Form;
use crate::kept::Input;
use crate::link::Downlink;
use crate::lock::Placement;
use crate::notice::{self, Notice};
use crate::quality::Meter;
use crate::statistics::{FirstFrame, Progress, Statistics};

/// A counter is likely within this many frames after its channel's last, and an eighth of its range.
const NEAR: u64 = 4096;

/// A judge, and the stretch of one run of the engine that it has been given.
struct Judging {
    judge: FrameJudge,
    placement: Placement,
    /// The run's bit at which the stretch starts. The judge counts from there.
    base: u64,
    /// Bits that are this link's and come before `base`, less those that were already counted.
    lead: i64,
    /// The bits of the stretch so far.
    bits: u64,
    /// Where the period of the latest counted frame ends, and where the latest good frame does.
    counted_end: u64,
    good_end: Option<u64>,
    /// Where the rescued frames start that the judge has not yet decided on.
    rescued: VecDeque<u64>,
}

/// Where the latest frames of a link lie in the input.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reach {
    /// The latest frame that was counted, good or bad.
    pub(crate) counted: Range<u64>,
    pub(crate) good: Range<u64>,
}

/// Everything of a link after its judge.
struct Delivery {
    id: LinkId,
    downlink: Arc<Downlink>,
    /// The format that it had at first, unless that was only a guess.
    expected: Option<FrameFormat>,
    /// The form of its first frame.
    form: Form,
    /// Whether its events are wanted, and whether [`Event::LinkFound`] has been sent.
    wanted: bool,
    announced: bool,
    demux: FrameDemux,
    /// The times of each APID's first and last packet.
    times: Vec<Option<(Utc, Utc)>>,
    received: Option<Utc>,
    first_frame: Option<FirstFrame>,
    /// The header of each channel's latest good frame.
    latest: [Option<FrameId>; 64],
    rescued: u64,
    relocks: u64,
    /// Whether the next good frame is the first since the link was found again.
    is_back: bool,
    reach: Reach,
    meter: Meter,
    notices: Vec<Notice>,
}

/// The frames and packets of one link, through every change of form.
pub(crate) struct LinkStream {
    judging: Option<Judging>,
    /// The counts and bits of the stretches that have ended.
    counts: Counts,
    bits: u64,
    /// The form of its latest stretch.
    pub(crate) latest_form: Form,
    /// Knows its frames while another link has the engine.
    recognizer: FrameJudge,
    delivery: Delivery,
}

impl LinkStream {
    pub(crate) fn new(id: LinkId, downlink: Arc<Downlink>, form: Form, wanted: bool) -> Self {
        let recognizer = FrameJudge::new(downlink.format(), form.coding);
        let delivery = Delivery {
            id,
            demux: downlink.demultiplexer(),
            expected: downlink.expects_layout().then(|| downlink.format()),
            downlink,
            form,
            wanted,
            announced: false,
            times: vec![None; Apid::COUNT],
            received: None,
            first_frame: None,
            latest: [None; 64],
            rescued: 0,
            relocks: 0,
            is_back: false,
            reach: Reach::default(),
            meter: Meter::default(),
            notices: Vec::new(),
        };
        let (counts, latest_form) = (Counts::default(), form);
        Self { judging: None, counts, bits: 0, latest_form, recognizer, delivery }
    }

    pub(crate) fn id(&self) -> LinkId {
        self.delivery.id
    }

    pub(crate) fn downlink(&self) -> &Arc<Downlink> {
        &self.delivery.downlink
    }

    pub(crate) fn is_wanted(&self) -> bool {
        self.delivery.wanted
    }

    pub(crate) fn is_announced(&self) -> bool {
        self.delivery.announced
    }

    pub(crate) fn has_good_frames(&self) -> bool {
        self.delivery.first_frame.is_some()
    }

    pub(crate) fn reach(&self) -> &Reach {
        &self.delivery.reach
    }

    /// Whether `frame` has this link's header, and its CRC if it has one.
    #[inline]
    pub(crate) fn recognizes(&self, frame: &[u8]) -> bool {
        self.recognizer.recognizes(frame)
    }

    /// Whether the counter of `frame`, in either polarity, is near its channel's. Before the first
    /// good frame, any is.
    pub(crate) fn has_likely_counter(&self, frame: &[u8]) -> bool {
        let is_near = |polarity: u8| {
            let head = Vec::from_iter(frame.iter().take(FrameId::MAX_LEN).map(|b| b ^ polarity));
            let id = FrameId::read(&head)?;
            let last = self.delivery.latest[usize::from(id.channel) % 64]?;
            let is_own = (id.frame_type, id.spacecraft_id) == (last.frame_type, last.spacecraft_id);
            Some(is_own && id.steps_after(last.counter) <= NEAR.min(id.counter_modulus() / 8))
        };
        !self.has_good_frames() || [0x00, 0xFF].map(is_near).contains(&Some(true))
    }

    /// Starts a stretch at the run's bit `base`. `lead` is as in [`Judging`].
    pub(crate) fn begin(&mut self, placement: Placement, base: u64, lead: i64) {
        let judge = || FrameJudge::new(self.delivery.downlink.format(), placement.form.coding);
        self.recognizer = judge();
        self.judging = Some(Judging {
            judge: judge(),
            placement,
            base,
            lead,
            bits: 0,
            counted_end: 0,
            good_end: None,
            rescued: VecDeque::new(),
        });
        self.latest_form = placement.form;
        self.delivery.is_back = self.has_good_frames();
    }

    /// Says that the run has come as far as its bit `bit`.
    pub(crate) fn advance_to(&mut self, bit: u64) {
        if let Some(judging) = &mut self.judging {
            judging.bits = bit.saturating_sub(judging.base);
        }
    }

    /// Judges one record, and delivers what that decides.
    #[inline]
    pub(crate) fn push(
        &mut self,
        record: &Record,
        frame: Option<&[u8]>,
        rescued: bool,
        input: Input<'_>,
        on: Listener<'_>,
    ) {
        let Some(judging) = &mut self.judging else { return };
        let Some(bit_offset) = record.bit_offset.checked_sub(judging.base) else { return };
        if rescued {
            judging.rescued.push_back(bit_offset);
        }
        let record = Record { bit_offset, ..*record };
        judging.decide(&mut self.delivery, input, on, |judge, verdicts| {
            judge.push(&record, frame, verdicts);
        });
        let Delivery { downlink, demux, .. } = &mut self.delivery;
        if let Some(format) = demux.take_new_format() {
            *downlink = downlink.as_seen_by(demux);
            judging.judge.set_format(format);
            self.recognizer.set_format(format);
        }
    }

    /// Ends the stretch: where the run is if `at_end`, or else with its last counted frame.
    /// Returns the position of that end.
    pub(crate) fn end(&mut self, at_end: bool, input: Input<'_>, on: Listener<'_>) -> Option<u64> {
        let mut judging = self.judging.take()?;
        let (run_bits, before) = (judging.bits, judging.judge.counts());
        judging.decide(&mut self.delivery, input, on, |judge, verdicts| {
            judge.finish(run_bits, verdicts);
        });
        let (mut counts, form) = (judging.judge.counts(), judging.placement.form);
        if at_end {
            let gap = 8 * form.coding.gap() as u64;
            let tail = judging
                .good_end
                .map(|end| form.own_bits(run_bits).saturating_sub(form.own_bits(end)));
            let tail = tail.filter(|&bits| bits >= 64 + gap);
            self.delivery.notices.extend(tail.map(|bits| Notice::EndsWithoutFrame { bits }));
        } else {
            // What came after the last frame belongs to the next stretch.
            judging.bits = judging.counted_end.min(run_bits);
            counts.unlocked_bits = counts.unlocked_bits.saturating_sub(run_bits - judging.bits);
            counts.lock_losses = before.lock_losses;
        }
        counts.unlocked_bits = judging.with_lead(counts.unlocked_bits);
        self.counts += counts;
        self.bits += judging.with_lead(judging.bits);
        Some(judging.placement.position(judging.base + judging.bits))
    }

    /// Lets out the packets that wait for more input: all, or those of the channels that have had
    /// no frame since the last such call.
    pub(crate) fn release(&mut self, only_quiet: bool, on: Listener<'_>) {
        let (demux, deliver) = self.delivery.split(on);
        if only_quiet { demux.release_quiet(deliver) } else { demux.release(deliver) }
    }

    /// Ends the link's packets, and sends the notices that were not yet sent.
    pub(crate) fn finish(&mut self, more: Vec<Notice>, on: Listener<'_>) {
        self.delivery.announce(on);
        let (demux, deliver) = self.delivery.split(on);
        let channels = demux.finish(deliver);
        let cut = (!channels.is_empty()).then_some(Notice::EndsInsidePacket { channels });
        self.delivery.notices.extend(cut.into_iter().chain(more));
        for notice in self.notices().iter().filter(|_| self.is_wanted()) {
            on(Event::Notice { link: self.id(), notice });
        }
    }

    pub(crate) fn add_notice(&mut self, notice: Notice) {
        if !self.delivery.notices.contains(&notice) {
            self.delivery.notices.push(notice);
        }
    }

    pub(crate) fn progress(&self) -> Progress {
        let (mut frames, mut bits) = (self.counts, self.bits);
        if let Some(judging) = &self.judging {
            let mut counts = judging.judge.counts();
            counts.unlocked_bits = judging.with_lead(counts.unlocked_bits);
            frames += counts;
            bits += judging.with_lead(judging.bits);
        }
        let Delivery { rescued, relocks, demux, .. } = &self.delivery;
        let missing_frames = demux.channels().values().map(|channel| channel.missing).sum();
        Progress {
            bits,
            frames,
            rescued: *rescued,
            relocks: *relocks,
            missing_frames,
            quality: self.delivery.meter.quality,
        }
    }

    pub(crate) fn statistics(&self) -> Statistics {
        let Delivery { downlink, form, demux, times, first_frame, .. } = &self.delivery;
        let apids = (0..).map_while(Apid::new);
        Statistics {
            downlink: downlink.as_seen_by(demux),
            form: *form,
            progress: self.progress(),
            channels: demux.channels(),
            apids: demux.apids(),
            times: apids.zip(times).filter_map(|(apid, span)| Some((apid, (*span)?))).collect(),
            first_frame: *first_frame,
            gateware: None,
            notices: self.notices(),
        }
    }

    fn notices(&self) -> Vec<Notice> {
        let Delivery { demux, expected, downlink, .. } = &self.delivery;
        let mut notices = notice::of_channels(demux, expected.as_ref());
        notices.extend(notice::of_weak_code(downlink, &self.progress().frames));
        notices.extend(self.delivery.notices.iter().cloned());
        notices
    }
}

impl Judging {
    /// The input's share of `bits` of the stretch, with what came before it.
    fn with_lead(&self, bits: u64) -> u64 {
        self.placement.form.own_bits(bits).saturating_add_signed(self.lead)
    }

    /// Has `call` use the judge, and delivers its verdicts.
    #[inline]
    fn decide(
        &mut self,
        delivery: &mut Delivery,
        input: Input<'_>,
        on: Listener<'_>,
        call: impl FnOnce(&mut FrameJudge, &mut dyn FnMut(Verdict<'_>)),
    ) {
        let Self { judge, placement, base, counted_end, good_end, rescued, .. } = self;
        let coding = &placement.form.coding;
        call(judge, &mut |verdict| {
            let (Verdict::Good { record, .. } | Verdict::Failed { record, .. }) = verdict;
            let in_run = Record { bit_offset: *base + record.bit_offset, ..*record };
            let extent = placement.extent(&in_run);
            *counted_end = record.bit_offset + 8 * coding.period() as u64;
            delivery.meter.count(&placement.form, &extent, input);
            delivery.reach.counted = extent.clone();
            let (link, position) = (delivery.id, extent.start);
            match verdict {
                Verdict::Good { frame, .. } => {
                    let mut decided = None;
                    while rescued.front().is_some_and(|&at| at <= record.bit_offset) {
                        decided = rescued.pop_front();
                    }
                    let rescued = decided == Some(record.bit_offset);
                    if good_end.map(|end| end + 8 * coding.gap() as u64) != Some(record.bit_offset)
                    {
                        let since = position.saturating_sub(delivery.reach.good.end);
                        delivery.demux.note_unseen(since.div_ceil(placement.form.period_bytes()));
                    }
                    *good_end = Some(record.bit_offset + 8 * coding.cadu_len() as u64);
                    let received = input.receipt_time(extent.end.saturating_sub(1));
                    delivery.note_good_frame(placement, &in_run, on);
                    delivery.reach.good = extent;
                    delivery.latest[usize::from(frame.id().channel) % 64] = Some(frame.id());
                    delivery.rescued += u64::from(rescued);
                    delivery.received = received;
                    let corrections = record.corrections;
                    if delivery.wanted {
                        on(Event::Frame { link, frame, corrections, rescued, position, received });
                        let (demux, deliver) = delivery.split(on);
                        demux.push(frame, rescued || corrections.total() != Some(0), deliver);
                    }
                }
                Verdict::Failed { cause, .. } if delivery.announced => {
                    on(Event::FrameFailed { link, cause, position });
                }
                Verdict::Failed { .. } => {}
            }
        });
    }
}

impl Delivery {
    /// Announces the link at its first good frame, and its return at the first after that.
    #[inline]
    fn note_good_frame(&mut self, placement: &Placement, record: &Record, on: Listener<'_>) {
        if self.first_frame.is_some() && !self.is_back {
            return;
        }
        let form = placement.form;
        if self.first_frame.is_none() {
            let before = form.own_bits(form.bits_in(placement.origin));
            self.first_frame = Some(FirstFrame {
                bit_offset: before + form.own_bits(record.bit_offset),
                inverted: record.inverted,
            });
            self.form = form;
            self.announce(on);
        } else if std::mem::take(&mut self.is_back) {
            self.relocks += 1;
            if self.wanted {
                on(Event::Relocked { link: self.id, form });
            }
        }
    }

    fn announce(&mut self, on: Listener<'_>) {
        if self.wanted && !std::mem::replace(&mut self.announced, true) {
            on(Event::LinkFound { link: self.id, downlink: &self.downlink, form: self.form });
        }
    }

    /// The demultiplexer, and what turns its output into events.
    #[inline]
    fn split<'a>(
        &'a mut self,
        on: Listener<'a>,
    ) -> (&'a mut FrameDemux, impl FnMut(DataUnit<'_>, Origin)) {
        let (link, received) = (self.id, self.received);
        let (catalog, times) = (self.downlink.catalog(), &mut self.times);
        let deliver = move |unit: DataUnit<'_>, origin| match unit {
            DataUnit::Packet(packet) => {
                let time = catalog.packet_time(packet);
                if let Some(time) = time {
                    times[usize::from(packet.apid().get())].get_or_insert((time, time)).1 = time;
                }
                on(Event::Packet { link, packet, origin, time, received });
            }
            unit => on(Event::Data { link, unit, origin }),
        };
        (&mut self.demux, deliver)
    }
}
