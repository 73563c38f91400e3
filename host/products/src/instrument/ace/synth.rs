//! Simulated ACE MAG telemetry.

use std::io::{self, Write};

use framelock_missions::ace::{MINOR_LEN, MINORS};

use super::model::Model;

/// ACE MAG minor frames from a model of the solar wind, with a shock every 91 minutes. Not a supported interface.
#[derive(Clone, Debug)]
pub struct Simulation {
    /// The same seed gives the same file.
    pub seed: u64,
    /// How many minor frames, one a second; at most a year. The default holds two snapshots.
    pub seconds: u32,
    /// The seconds from the instrument's reset to the first minor frame.
    pub start: u32,
    /// The telemetry mode.
    pub mode: u8,
    /// Make sensor A the primary.
    pub swap: bool,
    /// Lose a run of minor frames from this percentage of the major frames.
    pub lose: u8,
}

impl Simulation {
    /// Writes them to `file`, and gives their number.
    pub fn write(&self, mut file: impl Write) -> io::Result<u64> {
        let mut model = Model::new(self.seed, self.mode, self.swap);
        let (mut losses, mut written) = (fastrand::Rng::with_seed(!self.seed), 0);
        let seconds = i64::from(self.start)..i64::from(self.start) + i64::from(self.seconds);
        for number in seconds.start / MINORS as i64..=seconds.end / MINORS as i64 {
            let first_lost =
                if losses.u8(..100) < self.lose { losses.usize(..MINORS) } else { MINORS };
            let lost = first_lost..first_lost + losses.usize(1..MINORS);
            for (minor, bytes) in model.frame(number).emit().chunks(MINOR_LEN).enumerate() {
                if seconds.contains(&(number * MINORS as i64 + minor as i64))
                    && !lost.contains(&minor)
                {
                    file.write_all(bytes)?;
                    written += 1;
                }
            }
        }
        file.flush().map(|()| written)
    }
}
