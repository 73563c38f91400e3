//! How much work rescue may do, in the units of [`Work`]: about a microsecond each.
//!
//! The input earns work as it passes. On a file, an attempt that gives a frame is free and earns
//! more, so only a signal beyond rescue runs out. Live, every attempt is paid for, and the savings
//! are small, but time that the decoder spends waiting for input earns work too.

use std::time::Duration;

use framelock_ccsds::rescue::{Depth, Work};

/// Income is counted for each this many bits.
const EARNING_BITS: u64 = 8192;

/// What hard bits start with. Their failures are sampled this much more seldom where they come in a row.
const FIRST_HARD_BALANCE: i64 = 60_000;
const THINNING: u64 = 8;

#[derive(Debug)]
pub(crate) struct Budget {
    /// What may be spent. An attempt that has begun may leave a debt.
    balance: i64,
    most: i64,
    income: i64,
    has_trellis: bool,
    /// What a rescued frame earns, unless the input is live.
    reward: Option<i64>,
    /// The bit of the engine's run up to which income has been counted.
    counted: u64,
}

impl Budget {
    /// A new budget. Hard bits that need no trellis are decoded so fast that they earn less.
    pub(crate) fn new(depth: Depth, has_trellis: bool, is_live: bool) -> Self {
        let (most, [hard, soft], reward) = match (is_live, depth) {
            (true, _) => (20_000, [1, 8], None),
            (false, Depth::Normal) => (500_000, [2, 24], Some(50_000)),
            (false, Depth::Deep) => (20_000_000, [100, 1_000], Some(5_000_000)),
        };
        Self {
            balance: if has_trellis || depth == Depth::Deep {
                most
            } else {
                most.min(FIRST_HARD_BALANCE)
            },
            has_trellis,
            most,
            income: if has_trellis { soft } else { hard },
            reward,
            counted: 0,
        }
    }

    /// The work that an attempt at the run's bit `bit` may do, if there is any.
    pub(crate) fn allow(&mut self, bit: u64) -> Option<Work> {
        let earnings = bit.saturating_sub(self.counted) / EARNING_BITS;
        self.counted += earnings * EARNING_BITS;
        let is_in_a_row = !self.has_trellis && earnings <= 2;
        if !is_in_a_row || (self.counted / EARNING_BITS) % THINNING < earnings {
            let earnings = if is_in_a_row { 1 } else { earnings };
            self.earn(self.income.saturating_mul(earnings as i64));
        }
        let limit = if self.reward.is_some() { u64::MAX } else { self.balance as u64 };
        (self.balance > 0).then(|| Work::up_to(limit))
    }

    /// Pays for an attempt.
    pub(crate) fn settle(&mut self, work: Work, gave_frame: bool) {
        self.earn(self.reward.filter(|_| gave_frame).unwrap_or(-(work.spent() as i64)));
    }

    /// Says that the decoder had to wait this long for input. Half is kept in hand, for a slower core.
    pub(crate) fn rest(&mut self, time: Duration) {
        if self.reward.is_none() {
            self.earn(i64::try_from(time.as_micros() / 2).unwrap_or(i64::MAX));
        }
    }

    fn earn(&mut self, units: i64) {
        self.balance = self.balance.saturating_add(units).min(self.most);
    }
}
