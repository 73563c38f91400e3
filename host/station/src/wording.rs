//! Counts in words, for the terminal and the report alike.

use std::fmt::{self, Display, Formatter};

use indicatif::HumanCount as Count;

use crate::summary::{FrameSummary, SignalSummary, SyncSummary};

/// Adds ", 3 rescued" and the like for each count that is not 0.
fn unless_zero(f: &mut Formatter<'_>, counts: &[(u64, &str)]) -> fmt::Result {
    let mut counts = counts.iter().filter(|(count, _)| *count > 0);
    counts.try_for_each(|(count, what)| write!(f, ", {} {what}", Count(*count)))
}

impl Display for FrameSummary {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let [good, corrected, symbols] =
            [self.good, self.corrected, self.symbols_corrected].map(Count);
        write!(f, "{good} good ({corrected} corrected, {symbols} symbols")?;
        unless_zero(f, &[(self.rescued, "rescued"), (self.replay, "replayed")])?;
        write!(
            f,
            "), {} uncorrectable, {} rejected",
            Count(self.uncorrectable),
            Count(self.rejected)
        )?;
        unless_zero(f, &[(self.crc_failed, "failed their CRC")])
    }
}

impl Display for SyncSummary {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let [slips, flips, flywheeled, losses, bits] =
            [self.slips, self.flips, self.flywheeled, self.lock_losses, self.unlocked_bits]
                .map(Count);
        write!(f, "{slips} slips, {flips} flips, {flywheeled} flywheeled, {losses} losses")?;
        unless_zero(f, &[(self.relocks, "relocks")])?;
        write!(f, ", {bits} unlocked bits")
    }
}

impl Display for SignalSummary {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(decibels) = self.eb_n0_db {
            write!(f, "Eb/N0 {decibels:.1} dB, ")?;
        }
        write!(f, "symbol error rate {:.1e}", self.symbol_error_rate)?;
        // A few soft symbols are zero in any noise.
        match 100.0 * self.unknown_symbol_rate {
            percent @ 5.0.. => write!(f, ", {percent:.0}% of the symbols unknown"),
            _ => Ok(()),
        }
    }
}
