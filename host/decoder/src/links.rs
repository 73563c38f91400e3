//! The links of one input, and which of them has the engine.

use std::sync::Arc;

use framelock_ccsds::Record;

use crate::event::{Event, LinkId, Listener};
use crate::form::Form;
use crate::kept::Input;
use crate::link::Downlink;
use crate::lock::Placement;
use crate::notice::Notice;
use crate::settings::Settings;
use crate::stream::LinkStream;

/// The most links of one input. Each takes memory, and a folder of the program's.
pub(crate) const MAX_LINKS: usize = 64;

#[derive(Default)]
pub(crate) struct Links {
    streams: Vec<LinkStream>,
    /// The index of the one whose frames the engine is giving.
    current: Option<usize>,
    next_id: u64,
    /// The position up to which the input has been counted as some link's.
    counted: u64,
    /// The bits that the engine's run has had.
    run_bits: u64,
}

impl Links {
    /// No links, and IDs that go on from those of `self`.
    pub(crate) fn emptied(&self) -> Self {
        Self { next_id: self.next_id, ..Self::default() }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &LinkStream> {
        self.streams.iter()
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut LinkStream> {
        self.streams.iter_mut()
    }

    #[inline]
    pub(crate) fn current(&self) -> Option<&LinkStream> {
        self.streams.get(self.current?)
    }

    #[inline]
    pub(crate) fn current_mut(&mut self) -> Option<&mut LinkStream> {
        self.streams.get_mut(self.current?)
    }

    /// Says that the engine's run has had `bits` bits.
    pub(crate) fn advance_to(&mut self, bits: u64) {
        self.run_bits = bits;
        self.current_mut().into_iter().for_each(|stream| stream.advance_to(bits));
    }

    /// Ends the current link's stretch. If it never had a good frame, and more input may, it is forgotten.
    pub(crate) fn leave(&mut self, at_end: bool, input: Input<'_>, on: Listener<'_>) {
        let Some(index) = self.current.take() else { return };
        let end = self.streams[index].end(at_end, input, on);
        let is_alone = self.streams.len() == 1;
        if self.streams[index].has_good_frames() || at_end && is_alone {
            self.counted = self.counted.max(end.unwrap_or(0));
        } else {
            self.streams.remove(index);
        }
    }

    /// Gives `downlink` the records of a run from its bit `base` on.
    pub(crate) fn enter(
        &mut self,
        downlink: &Arc<Downlink>,
        (placement, base): (Placement, u64),
        settings: &Settings,
        input: Input<'_>,
        on: Listener<'_>,
    ) {
        let before = self.current().filter(|stream| stream.is_announced());
        let lost = before.filter(|stream| !stream.downlink().is_same_link(downlink));
        let lost = lost.map(LinkStream::id);
        self.leave(false, input, on);
        lost.into_iter().for_each(|link| on(Event::LinkLost { link }));

        let form = placement.form;
        let index = self.find_or_add(downlink, form, settings);
        let start = placement.position(base);
        let apart = form.own_bits(form.bits_in(start.abs_diff(self.counted))) as i64;
        let lead = if start < self.counted { -apart } else { apart };
        self.streams[index].begin(placement, base, lead);
        self.current = Some(index);
        self.advance_to(if base == 0 { 0 } else { self.run_bits });
    }

    /// The link other than the current one that has had frames in this form, and knows `frame`.
    pub(crate) fn other_owner(
        &self,
        form: Form,
        record: &Record,
        frame: &[u8],
    ) -> Option<&LinkStream> {
        // A block that is read a few bytes off can pass with any header, but not between two markers.
        let flanked = record.marker_errors.is_some() && record.followed && form.coding.parity();
        let mut streams = self.streams.iter().filter(|_| flanked);
        streams.find(|stream| stream.latest_form == form && stream.recognizes(frame))
    }

    /// The index of this link's stream, which is made if need be.
    pub(crate) fn find_or_add(
        &mut self,
        downlink: &Arc<Downlink>,
        form: Form,
        settings: &Settings,
    ) -> usize {
        let known = self.streams.iter().position(|s| s.downlink().is_same_link(downlink));
        known.unwrap_or_else(|| {
            let wanted = settings.link.as_ref().is_none_or(|given| given.is_same_link(downlink));
            let downlink = downlink.with_guests(&settings.guest_apids);
            self.streams.push(LinkStream::new(LinkId(self.next_id), downlink, form, wanted));
            self.next_id += 1;
            self.streams.len() - 1
        })
    }

    /// Takes a link out. It must not be the current one.
    pub(crate) fn remove(&mut self, link: LinkId) -> Option<LinkStream> {
        let index = self.streams.iter().position(|stream| stream.id() == link)?;
        self.current = self.current.map(|current| current - usize::from(current > index));
        Some(self.streams.remove(index))
    }

    /// Forgets the links that were not asked for, but the current one.
    pub(crate) fn forget_unwanted(&mut self) {
        let current = self.current().map(LinkStream::id);
        self.streams.retain(|stream| stream.is_wanted() || Some(stream.id()) == current);
        self.current = self.streams.iter().position(|stream| Some(stream.id()) == current);
    }

    /// A notice for each link that had frames and was not asked for.
    pub(crate) fn unwanted(&self) -> impl Iterator<Item = Notice> {
        let others = self.iter().filter(|stream| !stream.is_wanted() && stream.has_good_frames());
        others.map(|stream| Notice::OtherSpacecraft {
            name: stream.downlink().name().to_owned(),
            spacecraft_id: stream.downlink().spacecraft_id(),
            frames: stream.progress().frames.good,
        })
    }
}
