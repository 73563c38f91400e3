//! From packets to the bits of a downlink, with chosen faults.

use fastrand::Rng;
use framelock_ccsds::frame::{FrameFormat, FrameType};
use framelock_ccsds::synth::{Fault, Packer, Transmitter, idle_frame, set_master_counter};
use framelock_decoder::Downlink;

use super::error::{Result, SynthError};
use super::radio::{Radio, Symbols};

/// The signal is written in pieces of about this size.
const PIECE: usize = 64 << 10;

/// The virtual channel that is used if none is given: MODIS's, which TM's three bits cannot hold.
const USUAL_CHANNEL: u8 = 30;

/// The channel of TM's idle frames, which is its last.
const TM_IDLE_CHANNEL: u8 = 7;

/// The longest TM or AOS frame whose first header pointer reaches all of it.
const LONGEST_FRAME: usize = 2048;

/// How packets are sent, and what happens to them on the way.
#[derive(Clone, Debug, Default)]
pub struct Signal {
    /// The virtual channel. The default is 30, or 0 for TM frames.
    pub channel: Option<u8>,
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
    /// How the bits are modulated, received and saved.
    pub radio: Radio,
}

/// What went into a signal.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sent {
    /// Packets.
    pub packets: u64,
    /// Frames, fill included.
    pub frames: u64,
    /// Frames that the errors and faults leave whole and correctable.
    pub recoverable: u64,
    /// The channel symbols, unless the radio left the bits as they were.
    pub symbols: Option<Symbols>,
}

struct Sender<'a> {
    signal: &'a Signal,
    format: FrameFormat,
    fill_frames: u64,
    transmitter: Transmitter,
    rng: Rng,
    sent: Sent,
}

impl Sender<'_> {
    fn send(&mut self, frame: &[u8]) {
        self.transmit(frame.to_vec());
        if self
            .signal
            .fill_every
            .is_some_and(|every| self.sent.frames % every.saturating_add(1) == every)
        {
            // Only TM counts its idle frames.
            let is_tm = self.format.frame_type() == FrameType::Tm;
            self.transmit(idle_frame(self.format, if is_tm { self.fill_frames } else { 0 }));
            self.fill_frames += 1;
        }
    }

    fn transmit(&mut self, mut frame: Vec<u8>) {
        set_master_counter(self.format, &mut frame, self.sent.frames as u8);
        let faulty = self.rng.u32(..self.signal.fault_every.max(1)) == 0;
        let fault = self.rng.choice(&self.signal.faults).copied().filter(|_| faulty);
        let whole = self.transmitter.send(&frame, self.signal.errors.into(), fault);
        self.sent.frames += 1;
        self.sent.recoverable += u64::from(whole);
    }
}

impl Signal {
    /// The virtual channel to use, if this can be sent on `link`.
    pub(super) fn channel_on(&self, link: &Downlink) -> Result<u8> {
        let format = link.format();
        if format.frame_type() != FrameType::Uslp && format.frame_len() > LONGEST_FRAME {
            return Err(SynthError::Link(link.name().to_owned()));
        }
        match (format.frame_type(), self.channel) {
            (FrameType::Tm, Some(channel @ TM_IDLE_CHANNEL..)) => Err(SynthError::Channel(channel)),
            (FrameType::Tm, channel) => Ok(channel.unwrap_or(0)),
            (_, channel) => Ok(channel.unwrap_or(USUAL_CHANNEL)),
        }
    }

    /// Sends packets until they end or `frames` have gone. `out` takes the signal, piece by piece.
    pub(super) fn send(
        &self,
        link: &Downlink,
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
        let (format, sent) = (link.format(), Sent::default());
        let mut sender = Sender { signal: self, format, fill_frames: 0, transmitter, rng, sent };
        let mut packer = Packer::with_format(format, self.channel_on(link)?, 0);
        let mut receiver = self.radio.receiver(link.coding(), self.seed);
        let mut write = |bits: &[u8], is_last| match &mut receiver {
            Some(receiver) => out(&receiver.receive(bits, is_last)),
            None => out(bits),
        };
        let mut piece = Vec::new();
        for packet in packets {
            packer.push(&packet?, |frame| sender.send(frame));
            sender.sent.packets += 1;
            sender.transmitter.drain(&mut piece);
            if piece.len() >= PIECE {
                write(&piece, false)?;
                piece.clear();
            }
            // The last frame is the one that the flush completes.
            if sender.sent.frames + 1 >= frames {
                break;
            }
        }
        packer.flush(|frame| sender.send(frame));
        sender.transmitter.finish(&mut piece);
        write(&piece, true)?;
        Ok(Sent { symbols: receiver.map(|receiver| receiver.symbols), ..sender.sent })
    }
}
