//! The open passes of a run, and the way of each event to its pass and to the live outputs.

use std::sync::Arc;

use framelock_ccsds::time::Utc;
use framelock_decoder::{Downlink, Event, Form, LinkId};
use framelock_products::output::{Destination, OutputDir};

use crate::context::Context;
use crate::counters::LiveCounts;
use crate::error::{Error, Result};
use crate::outlet::Outlets;
use crate::pass::{Pass, PassLink};
use crate::recent::RecentInput;
use crate::settings::Products;
use crate::summary::{InputForm, Wrapping};
use crate::writer::{Item, Pool, Writer};

/// Where passes get their folders.
#[derive(Clone)]
pub(crate) enum Folders {
    /// The first spacecraft gets this one, and each other one a folder in its `also/`.
    One(OutputDir),
    /// Each pass gets a new folder in this one, named after the time.
    Dated(Destination),
}

/// The input that is being decoded.
#[derive(Clone, Default)]
pub(crate) struct InputInfo {
    pub(crate) name: String,
    pub(crate) is_live: bool,
    pub(crate) wrapping: Wrapping,
}

pub(crate) struct Passes {
    pub(crate) open: Vec<Pass>,
    pub(crate) input: InputInfo,
    pub(crate) outlets: Outlets,
    /// The station's clock, and the decoder's position, before the latest chunk.
    pub(crate) now: Utc,
    pub(crate) position: u64,
    /// Whether the latest form has a convolutional code.
    pub(crate) is_convolutional: bool,
    /// Why a pass could not be opened.
    pub(crate) failure: Option<Error>,
    /// Where the input and the live counts stood when the last pass closed.
    pub(crate) last_close: (u64, LiveCounts),
    pub(crate) folders: Folders,
    opened: u64,
    recent: RecentInput,
    products: Products,
    pool: Arc<Pool>,
    context: Context,
}

impl Passes {
    pub(crate) fn new(
        folders: Folders,
        products: &Products,
        outlets: Outlets,
        pool: Arc<Pool>,
        context: &Context,
    ) -> Self {
        Self {
            open: Vec::new(),
            input: InputInfo::default(),
            outlets,
            now: Utc::default(),
            position: 0,
            is_convolutional: false,
            failure: None,
            last_close: Default::default(),
            folders,
            opened: 0,
            recent: RecentInput::default(),
            products: products.clone(),
            pool,
            context: context.clone(),
        }
    }

    /// Starts on an input, or on the part of one that follows a silence.
    pub(crate) fn begin(&mut self, input: InputInfo) {
        (self.input, self.recent) = (input, RecentInput::default());
        (self.position, self.last_close.0) = (0, 0);
    }

    /// Opens a pass whose link is not yet known, unless one is open.
    pub(crate) fn ensure_one(&mut self) -> Result<()> {
        if self.open.is_empty() { self.open_pass("") } else { Ok(()) }
    }

    #[inline]
    pub(crate) fn take(&mut self, event: Event<'_>) {
        let link = match event {
            Event::LinkFound { link, downlink, form, .. } => {
                self.is_convolutional = form.coding.convolution().is_some();
                let failure = self.add_link(link, downlink, form).err();
                self.failure = self.failure.take().or(failure);
                return;
            }
            Event::Relocked { form, .. } => {
                self.is_convolutional = form.coding.convolution().is_some();
                let name = &self.input.name;
                return self.context.log.note(format_args!("{name}: locked again, {form}"));
            }
            Event::Frame { link, frame, .. } => {
                self.outlets.frame(frame.id().channel, frame.bytes());
                link
            }
            Event::Packet { link, packet, origin, .. } => {
                self.outlets.packet(origin.channel, packet);
                link
            }
            Event::Data { link, .. }
            | Event::FrameFailed { link, .. }
            | Event::LinkLost { link, .. } => link,
            // Notices are taken from the link's statistics.
            _ => return,
        };
        if let Some(pass) = self.open.iter_mut().find(|pass| pass.link_id() == Some(link)) {
            pass.take(event, self.now);
        }
    }

    /// Takes raw input that the decoder has just had, and after which it is at `position`.
    pub(crate) fn record(&mut self, raw: Vec<u8>, position: u64) {
        let is_service = matches!(self.folders, Folders::Dated(_));
        for pass in self.open.iter_mut().take(if is_service { usize::MAX } else { 1 }) {
            let first = pass.link.as_ref().and_then(|link| link.first_position);
            let from = first.unwrap_or(self.position);
            let earlier =
                std::mem::take(&mut pass.lacks_earlier_input).then(|| self.recent.since(from));
            for block in
                earlier.into_iter().flatten().chain(Some(&raw[..]).filter(|raw| !raw.is_empty()))
            {
                pass.writer.push(Item::Raw, block);
            }
        }
        if is_service && !raw.is_empty() {
            self.recent.push(raw, position);
        }
    }

    fn add_link(&mut self, id: LinkId, downlink: &Arc<Downlink>, form: Form) -> Result<()> {
        let InputInfo { name, is_live, wrapping } = &self.input;
        let saved = InputForm { wrapping: wrapping.clone(), signal: form };
        self.context.log.note(format_args!("{name}: link {}, {saved}", downlink.name()));
        // The one pass of a run is laid out from the start of its input, noise and all.
        let is_first = self.open.iter().all(|pass| pass.link.is_none());
        let origin = (is_first && matches!(self.folders, Folders::One(_))).then_some(0);
        let link =
            PassLink::new(id, downlink, form, origin, *is_live, self.products.reads_frames());
        if !is_first || self.open.is_empty() {
            self.open_pass(downlink.name())?;
        }
        if let Some(pass) = self.open.last_mut() {
            pass.writer.set_link(downlink);
            pass.link = Some(link);
        }
        Ok(())
    }

    fn open_pass(&mut self, link: &str) -> Result<()> {
        let (folders, link, log) =
            (self.folders.clone(), link.to_owned(), self.context.log.clone());
        let is_alone = self.open.is_empty();
        let mut products = self.products.clone();
        products.record &= is_alone || matches!(folders, Folders::Dated(_));
        let lacks_earlier_input = products.record && !link.is_empty();
        let create = move || {
            let out = match folders {
                Folders::One(out) if is_alone => return Ok(out),
                Folders::One(out) => out.also(&link)?,
                Folders::Dated(root) => root.create_dated()?,
            };
            log.note(format_args!("writing {}", out.path().display()));
            Ok(out)
        };
        let writer = Writer::start(create, products, &self.pool, &self.context.log)?;
        let here = (self.position, self.context.counters.counts());
        let (start, counts_before) = if is_alone { self.last_close } else { here };
        self.opened += 1;
        let number = self.opened;
        self.open.push(Pass {
            number,
            writer,
            link: None,
            start,
            counts_before,
            lacks_earlier_input,
            gaps: 0,
        });
        Ok(())
    }
}
