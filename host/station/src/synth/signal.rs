//! From packets to the bits of a downlink, with chosen faults.

use fastrand::Rng;
use framelock_ccsds::Link;
use framelock_ccsds::synth::{Fault, Packer, Transmitter, fill_frame};
use framelock_decoder::Downlink;

use super::error::{Result, SynthError};

/// The signal is written in pieces of about this size.
const PIECE: usize = 256 << 10;

/// `downlink` as a link of AOS frames with Reed-Solomon, the only kind that can be sent.
pub fn aos_link(downlink: &Downlink) -> Result<Link> {
    let (format, coding) = (downlink.format(), downlink.coding());
    let link = u8::try_from(format.spacecraft_id()).ok().and_then(|id| {
        let link = Link::new(id, coding.code()).with_randomizer(coding.randomized());
        link.with_layout(format.insert_zone(), format.trailer()).ok()
    });
    link.filter(|link| link.format() == format)
        .ok_or_else(|| SynthError::Link(downlink.name().to_owned()))
}

/// How packets are sent, and what happens to them on the way.
#[derive(Clone, Debug, Default)]
pub struct Signal {
    /// The virtual channel.
    pub channel: u8,
    /// A fill frame is sent after every this many frames.
    pub fill_every: Option<u64>,
    /// Wrong symbols in every codeword.
    pub errors: u8,
    /// The faults to draw from.
    pub faults: Vec<Fault>,
    /// One frame in this many has a fault, on average.
    pub fault_every: u32,
    /// Bits of noise before the first marker.
    pub bit_offset: u32,
    /// Whether the polarity starts inverted.
    pub invert: bool,
    /// The same seed gives the same signal.
    pub seed: u64,
}

/// What went into a signal.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sent {
    /// Packets.
    pub packets: u64,
    /// Frames, fill included.
    pub frames: u64,
    /// Frames that arrive whole and correctable.
    pub recoverable: u64,
}

struct Sender<'a> {
    signal: &'a Signal,
    fill: Vec<u8>,
    transmitter: Transmitter,
    rng: Rng,
    sent: Sent,
}

impl Sender<'_> {
    fn send(&mut self, frame: &[u8]) {
        self.transmit(Some(frame));
        if self
            .signal
            .fill_every
            .is_some_and(|every| self.sent.frames % every.saturating_add(1) == every)
        {
            self.transmit(None);
        }
    }

    /// Sends a frame, or else fill.
    fn transmit(&mut self, frame: Option<&[u8]>) {
        let faulty = self.rng.u32(..self.signal.fault_every.max(1)) == 0;
        let fault = self.rng.choice(&self.signal.faults).copied().filter(|_| faulty);
        let whole =
            self.transmitter.send(frame.unwrap_or(&self.fill), self.signal.errors.into(), fault);
        self.sent.frames += 1;
        self.sent.recoverable += u64::from(whole);
    }
}

impl Signal {
    /// Sends packets until they end or `frames` have gone. `out` takes the signal, piece by piece.
    pub(super) fn send(
        &self,
        link: Link,
        packets: impl Iterator<Item = Result<Vec<u8>>>,
        frames: u64,
        mut out: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<Sent> {
        let mut rng = Rng::with_seed(self.seed);
        let mut transmitter = Transmitter::new(link.coding(), rng.u64(..));
        transmitter.noise(self.bit_offset as usize);
        if self.invert {
            transmitter.invert();
        }
        let fill = fill_frame(link);
        let mut sender = Sender { signal: self, fill, transmitter, rng, sent: Sent::default() };
        let mut packer = Packer::new(link, self.channel, 0);
        let mut piece = Vec::new();
        for packet in packets {
            packer.push(&packet?, |frame| sender.send(frame));
            sender.sent.packets += 1;
            sender.transmitter.drain(&mut piece);
            if piece.len() >= PIECE {
                out(&piece)?;
                piece.clear();
            }
            // The last frame is the one that the flush completes.
            if sender.sent.frames + 1 >= frames {
                break;
            }
        }
        packer.flush(|frame| sender.send(frame));
        sender.transmitter.finish(&mut piece);
        out(&piece)?;
        Ok(sender.sent)
    }
}
