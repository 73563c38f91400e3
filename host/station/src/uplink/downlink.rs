//! Takes the CLCWs out of a live downlink.

use std::io::{ErrorKind, Read};
use std::thread;

use crossbeam::channel::{self, Receiver, Sender};
use framelock_ccsds::frame::{FrameType, TransferFrame};
use framelock_ccsds::tc::Clcw;
use framelock_decoder::{Decoder, Event, Settings};

use super::error::{Error, Result};

/// Longer than any datagram.
const BUFFER_LEN: usize = 128 << 10;

/// A decoder of the downlink that passes on only its CLCWs.
pub struct Downlink {
    decoder: Decoder,
    /// The real-time virtual channel. Another may be playing back older CLCWs.
    channel: Option<u8>,
}

impl Downlink {
    /// `settings` should name the link, so that no other spacecraft's CLCWs are believed.
    /// Without a `channel`, the first one that carries a CLCW is taken as the real-time channel.
    pub fn new(mut settings: Settings, channel: Option<u8>) -> Result<Self> {
        if let Some(link) = &settings.link {
            let format = link.format();
            let has_ocf = (0..64).any(|channel| format.has_ocf(channel));
            if format.frame_type() == FrameType::Aos && format.trailer() < 4 && !has_ocf {
                return Err(Error::NoClcw(link.name().to_owned()));
            }
        }
        settings.live = true;
        Ok(Self { decoder: Decoder::new(settings)?, channel })
    }

    /// Decodes on a thread of its own. The last message is the error that says why it ended.
    pub(super) fn start(self, reader: Box<dyn Read + Send>) -> Receiver<Result<Clcw>> {
        let (sender, receiver) = channel::bounded(1024);
        thread::spawn(move || {
            self.run(reader, &sender).map_err(|error| drop(sender.send(Err(error))))
        });
        receiver
    }

    fn run(self, mut reader: Box<dyn Read + Send>, out: &Sender<Result<Clcw>>) -> Result<()> {
        let Self { mut decoder, mut channel } = self;
        let mut on_event = |event: Event<'_>| {
            if let Event::Frame { frame, .. } = event
                && let Some(clcw) = clcw(frame)
                && *channel.get_or_insert(frame.id().channel) == frame.id().channel
            {
                // This fails only when the session is over.
                let _ = out.send(Ok(clcw));
            }
        };
        let mut buffer = vec![0; BUFFER_LEN];
        loop {
            let read = reader.read(&mut buffer);
            match &read {
                Ok(count @ 1..) => decoder.push(&buffer[..*count], &mut on_event)?,
                _ => decoder.pause(&mut on_event)?,
            }
            match read {
                Ok(0) => return Err(Error::DownlinkClosed),
                Err(error) if !is_timeout(error.kind()) => return Err(Error::Downlink(error)),
                _ => {}
            }
        }
    }
}

/// The CLCW in a frame's OCF or at the start of its trailer, unless the frame is fill or a replay.
fn clcw(frame: TransferFrame<'_>) -> Option<Clcw> {
    let word = frame.ocf().or(frame.trailer().first_chunk().copied())?;
    Clcw::parse(word).filter(|_| !frame.id().on_fill_channel() && !frame.id().replay)
}

/// Whether a read failed only because nothing came.
pub(super) fn is_timeout(kind: ErrorKind) -> bool {
    matches!(kind, ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted)
}
