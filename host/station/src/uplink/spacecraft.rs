//! A simulated spacecraft for rehearsals: FARM-1 behind a lossy link, answering with S-band frames.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use fastrand::Rng;
use framelock_ccsds::frame::{COUNTER_MODULUS, Header};
use framelock_ccsds::synth::Transmitter;
use framelock_ccsds::tc::bch::Mode;
use framelock_ccsds::tc::cltu::{Assembler, Decoder};
use framelock_ccsds::tc::farm::{Disposition, Farm};
use framelock_ccsds::tc::{Clcw, Content, Frame};
use framelock_decoder::Downlink;
use framelock_missions::uplink::{Profile, Reader, Reading};

use super::downlink::is_timeout;
use super::error::{Error, Result};
use crate::log::Log;

/// The downlink that the simulated spacecraft sends, and Aqua's real-time virtual channel on it.
const DOWNLINK: &str = "aqua-s";
const DOWNLINK_CHANNEL: u8 = 2;
/// The first header pointer of a frame without packets.
const IDLE_DATA: [u8; 2] = [0x07, 0xFE];

/// How the simulated spacecraft and its link behave.
#[derive(Clone, Copy, Debug)]
pub struct Rehearsal {
    /// The share of CLTUs, and of downlink frames, that are lost.
    pub loss: f64,
    /// The share of bits that are flipped, each way.
    pub bit_errors: f64,
    /// The seed of the losses and errors.
    pub seed: u64,
    /// The sequence number that each FARM expects first.
    pub first_sequence: u8,
    /// The FARMs lock out once, after accepting this many frames.
    pub lockout_after: Option<usize>,
    /// The time between downlink frames.
    pub frame_interval: Duration,
    /// How codeblocks are decoded, if not as the mission does.
    pub bch: Option<Mode>,
}

/// What a simulated spacecraft has counted since it started.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Counts {
    /// Uplink frames that were accepted.
    pub accepted: usize,
    /// Valid frames that a FARM discarded.
    pub discarded: usize,
    /// Frames that failed validation.
    pub invalid: usize,
    /// CLTUs that the link lost.
    pub lost_up: usize,
    /// Downlink frames, including those lost.
    pub sent_down: usize,
    /// Downlink frames that the link lost.
    pub lost_down: usize,
}

/// A simulated spacecraft. Its FARMs keep their state from one connection to the next.
pub struct Spacecraft {
    rehearsal: Rehearsal,
    profile: Profile,
    reader: Reader,
    downlink: &'static Downlink,
    farms: Vec<Farm>,
    /// The CLCW's status field: why the last frame was invalid.
    status: u8,
    counts: Counts,
    random: Rng,
    log: Log,
}

impl Spacecraft {
    /// A spacecraft of the reader's mission.
    pub fn new(reader: Reader, rehearsal: Rehearsal, log: Log) -> Result<Self> {
        let no_cltus = Error::NoCltus { mission: reader.mission(), wanted: "COP-1" };
        let profile = reader.profile().ok_or(no_cltus)?.clone();
        let farm = |&channel| Farm::new(channel, profile.window, rehearsal.first_sequence);
        Ok(Self {
            farms: profile.farm_channels.iter().map(farm).collect(),
            downlink: Downlink::built_in(DOWNLINK).expect("a built-in link"),
            random: Rng::with_seed(rehearsal.seed),
            status: 0,
            counts: Counts::default(),
            rehearsal,
            profile,
            reader,
            log,
        })
    }

    /// Serves a station until it closes the connection. `on_accepted` gets each accepted frame,
    /// and its number from 1.
    pub fn serve(
        &mut self,
        mut socket: TcpStream,
        mut on_accepted: impl FnMut(usize, &Reading) -> io::Result<()>,
    ) -> Result<Counts> {
        let cannot = crate::error::Error::cannot("set up the connection");
        socket.set_nodelay(true).map_err(&cannot)?;
        socket.set_write_timeout(Some(Duration::from_secs(1))).map_err(&cannot)?;
        self.lock_out_if_due();
        let mode = self.rehearsal.bch.unwrap_or(self.profile.bch);
        let (mut decoder, mut assembler) = (Decoder::new(mode), Assembler::default());
        let mut transmitter = Transmitter::new(self.downlink.coding(), 0);
        let (mut buffer, mut next_frame, mut heard) = ([0; 4096], Instant::now(), true);
        loop {
            if Instant::now() >= next_frame {
                next_frame = Instant::now() + self.rehearsal.frame_interval;
                let mut cadu = Vec::new();
                transmitter.send(&self.telemetry(), 0, None);
                transmitter.drain(&mut cadu);
                let lost = self.link_loses();
                self.counts.lost_down += usize::from(lost);
                // A station that does not read the downlink can still command.
                heard = heard && (lost || socket.write_all(self.flip_bits(&mut cadu)).is_ok());
            }
            let pause = next_frame.saturating_duration_since(Instant::now());
            socket
                .set_read_timeout(Some(pause.max(Duration::from_micros(100))))
                .map_err(&cannot)?;
            let mut codeblocks = Vec::new();
            match socket.read(&mut buffer) {
                Ok(count @ 1..) => {
                    decoder.feed(self.flip_bits(&mut buffer[..count]), &mut codeblocks)
                }
                Err(error) if is_timeout(error.kind()) => {}
                _ => return Ok(self.counts),
            }
            for cltu in codeblocks.iter().filter_map(|codeblock| assembler.push(codeblock)) {
                if self.link_loses() {
                    self.counts.lost_up += 1;
                } else if self.accepts(&cltu.data) {
                    let reading = self.reader.read(&cltu.data).unwrap_or_default().1;
                    on_accepted(self.counts.accepted, &reading).map_err(Error::Output)?;
                }
            }
        }
    }

    fn link_loses(&mut self) -> bool {
        self.random.f64() < self.rehearsal.loss
    }

    fn flip_bits<'b>(&mut self, bytes: &'b mut [u8]) -> &'b [u8] {
        let share = self.rehearsal.bit_errors;
        for bit in (0..8 * bytes.len()).take_while(|_| share > 0.0) {
            bytes[bit / 8] ^= u8::from(self.random.f64() < share) << (bit % 8);
        }
        bytes
    }

    /// Validates a CLTU's frame, and gives it to its channel's FARM.
    fn accepts(&mut self, data: &[u8]) -> bool {
        if self.profile.lock_frame.as_deref() == Some(data) {
            return false;
        }
        let frame = match self.profile.validate(data) {
            Ok(frame) => frame,
            Err(invalid) => {
                self.status = invalid.status;
                self.counts.invalid += 1;
                self.log.note(format_args!("invalid: {}", invalid.reason));
                return false;
            }
        };
        self.status = 0;
        let farm = self.farms.iter_mut().find(|farm| farm.clcw().channel == frame.channel);
        if farm.is_some_and(|farm| farm.receive(&frame, true) != Disposition::Accepted) {
            self.counts.discarded += 1;
            return false;
        }
        self.counts.accepted += 1;
        self.lock_out_if_due();
        true
    }

    /// Locks each FARM out, by giving it a frame from far outside its window.
    fn lock_out_if_due(&mut self) {
        if self.rehearsal.lockout_after.take_if(|after| *after == self.counts.accepted).is_none() {
            return;
        }
        self.log.note("locked out");
        for farm in &mut self.farms {
            let Clcw { channel, report, .. } = farm.clcw();
            let content = Content::Sequenced(&[0]);
            farm.receive(&Frame { spacecraft: 0, channel, sequence: report ^ 0x80, content }, true);
        }
    }

    /// The next downlink frame. The FARMs take turns to report.
    fn telemetry(&mut self) -> Vec<u8> {
        let (link, number) = (self.downlink.format(), self.counts.sent_down);
        self.counts.sent_down += 1;
        let counter = number as u32 % COUNTER_MODULUS;
        let header = Header {
            spacecraft_id: link.spacecraft_id() as u8,
            channel: DOWNLINK_CHANNEL,
            counter,
        };
        let mut frame = [&header.emit()[..], &IDLE_DATA].concat();
        frame.resize(link.frame_len() - size_of::<u32>(), 0x55);
        let clcw = self.farms[number % self.farms.len()].clcw();
        frame.extend(Clcw { status: self.status, ..clcw }.emit());
        frame
    }
}
