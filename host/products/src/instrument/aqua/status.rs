//! `tie.csv`, `surom.csv` and `clcw.csv`.

use std::collections::HashMap;

use framelock_ccsds::frame;
use framelock_ccsds::tc::Clcw;
use framelock_ccsds::time::Utc;
use framelock_missions::aqua::status::{S_BAND_FRAME_LEN, Surom, TIE, TIE_LEN, clcw_status};
use framelock_missions::aqua::{self, Content};

use super::part::{Part, Report, Telemetry};
use crate::error::Result;
use crate::output::OutputDir;
use crate::table::Table;

const SUROM_COLUMNS: &str = "previous_utc,apid,name,words_0_31_hex,dump_hex,words_64_on_hex";
const CLCW_COLUMNS: &str = "previous_utc,frame_channel,frame_counter,uplink_channel,status,\
    status_name,no_rf,no_bit_lock,lockout,wait,retransmit,farm_b_counter,next_expected";

pub(super) struct Status {
    tie: Table,
    surom: Table,
    clcw: Table,
    /// These have no time of their own, so they are given that of the last packet that had one.
    previous: Option<Utc>,
    /// By downlink and uplink channel: a playback carries older words than the live channel.
    last_words: HashMap<(u8, u8), Clcw>,
    short_surom: u64,
    bad_words: u64,
}

impl Status {
    pub(super) fn new(out: &OutputDir) -> Self {
        let fields = TIE.iter().map(|field| field.name);
        let tie_columns = ["previous_utc", "apid", "length_ok"].into_iter().chain(fields);
        Self {
            tie: Table::new(out, "aqua/tie.csv", tie_columns),
            surom: Table::new(out, "aqua/surom.csv", SUROM_COLUMNS.split(',')),
            clcw: Table::new(out, "aqua/clcw.csv", CLCW_COLUMNS.split(',')),
            previous: None,
            last_words: HashMap::new(),
            short_surom: 0,
            bad_words: 0,
        }
    }
}

impl Part for Status {
    fn frame(&mut self, frame: &[u8]) -> Result<()> {
        let header = frame::Header::parse(frame).filter(|header| {
            frame.len() == S_BAND_FRAME_LEN && header.channel != frame::FILL_CHANNEL
        });
        let Some((header, &trailer)) = header.zip(frame.last_chunk()) else { return Ok(()) };
        let Some(word) = Clcw::parse(trailer) else {
            self.bad_words += 1;
            return Ok(());
        };
        if self.last_words.insert((header.channel, word.channel), word) == Some(word) {
            return Ok(());
        }
        let row = self.clcw.optional(self.previous).int(header.channel).int(header.counter);
        row.int(word.channel).int(word.status).text(clcw_status(word.status));
        for flag in [word.no_rf, word.no_bit_lock, word.lockout, word.wait, word.retransmit] {
            row.flag(flag);
        }
        row.int(word.farm_b).int(word.report).end_row()
    }

    fn packet(&mut self, telemetry: Telemetry<'_>) -> Result<()> {
        let Telemetry { packet, content, time, .. } = telemetry;
        self.previous = time.or(self.previous);
        let apid = packet.apid();
        match content {
            Some(Content::Tie) => {
                let row = self.tie.optional(self.previous).int(apid.get());
                row.flag(packet.data().len() == TIE_LEN).fields(TIE, packet.data()).end_row()
            }
            Some(Content::Surom) => {
                let Some(Surom { head, dump, tail }) = Surom::parse(packet) else {
                    self.short_surom += 1;
                    return Ok(());
                };
                let row = self.surom.optional(self.previous).int(apid.get());
                row.optional(aqua::apid_name(apid)).hex(head).hex(dump).hex(tail).end_row()
            }
            _ => Ok(()),
        }
    }

    fn flush(&mut self) -> Result<()> {
        self.tie.flush().and(self.surom.flush()).and(self.clcw.flush())
    }

    fn finish(&mut self, report: &mut Report) -> Result<()> {
        report.figure("tie_packets", self.tie.rows());
        report.figure("surom_packets", self.surom.rows());
        report.fault("surom_short_packets", self.short_surom, "SUROM packets skipped as too short");
        report.figure("clcw_changes", self.clcw.rows());
        report.figure("frames_without_clcw", self.bad_words);
        Ok(())
    }
}
