//! Add, compare and select, for all 64 states in one clock.
//!
//! ```text
//! state k      ──┬──► [ cheaper ] ──► state 2k
//!                ╳                                  ×32
//! state k + 32 ──┴──► [ cheaper ] ──► state 2k + 1
//! ```
//!
//! Metrics have 8 bits and wrap around. Between windows they are all 0. Latency: 1 clock.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

/// The taps of G1 and G2 (171 and 133 octal), with the newest bit lowest.
const TAPS: [usize; 2] = [79, 109];

/// Both generators tap the newest bit and the oldest, so the four branches send two opposite pairs.
#[derive(LogicBlock)]
struct Butterfly {
    clock: Signal<In, Clock>,
    running: Signal<In, Bit>,
    costs: Signal<In, Bits<32>>,
    low: Signal<In, Bits<8>>,
    high: Signal<In, Bits<8>>,
    even: Signal<Out, Bits<8>>,
    odd: Signal<Out, Bits<8>>,
    /// A one for each of the two new states, the even one lowest, whose path comes from `high`.
    choices: Signal<Out, Bits<2>>,
    /// Where in `costs` the straight branches, and the crossing ones, have theirs.
    straight: Constant<Bits<5>>,
    crossing: Constant<Bits<5>>,
    by_low: Signal<Local, Bits<8>>,
    by_high: Signal<Local, Bits<8>>,
    difference: Signal<Local, Bits<8>>,
    chosen: Signal<Local, Bits<2>>,
    even_metric: DFF<Bits<8>>,
    odd_metric: DFF<Bits<8>>,
    decided: DFF<Bits<2>>,
}

impl Butterfly {
    fn new(low_state: usize) -> Self {
        let [g1, g2] = TAPS.map(|taps| ((2 * low_state) & taps).count_ones() % 2);
        let pair = 2 * g1 + g2;
        Self {
            clock: Signal::default(),
            running: Signal::default(),
            costs: Signal::default(),
            low: Signal::default(),
            high: Signal::default(),
            even: Signal::default(),
            odd: Signal::default(),
            choices: Signal::default(),
            straight: Constant::new((8 * pair).to_bits()),
            crossing: Constant::new((8 * (3 - pair)).to_bits()),
            by_low: Signal::default(),
            by_high: Signal::default(),
            difference: Signal::default(),
            chosen: Signal::default(),
            even_metric: DFF::default(),
            odd_metric: DFF::default(),
            decided: DFF::default(),
        }
    }
}

impl Logic for Butterfly {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, even_metric, odd_metric, decided);
        self.even.next = self.even_metric.q.val();
        self.odd.next = self.odd_metric.q.val();
        self.choices.next = self.decided.q.val();

        // All the work is under the condition, so that a simulator skips it between windows.
        self.by_low.next = 0.into();
        self.by_high.next = 0.into();
        self.difference.next = 0.into();
        self.chosen.next = 0.into();
        self.even_metric.d.next = 0.into();
        self.odd_metric.d.next = 0.into();
        if self.running.val() {
            self.by_low.next =
                self.low.val() + self.costs.val().get_bits::<8>(self.straight.val().index());
            self.by_high.next =
                self.high.val() + self.costs.val().get_bits::<8>(self.crossing.val().index());
            self.difference.next = self.by_high.val() - self.by_low.val();
            self.even_metric.d.next = self.by_low.val();
            if self.difference.val().get_bit(7) {
                self.even_metric.d.next = self.by_high.val();
                self.chosen.next = 1.into();
            }

            self.by_low.next =
                self.low.val() + self.costs.val().get_bits::<8>(self.crossing.val().index());
            self.by_high.next =
                self.high.val() + self.costs.val().get_bits::<8>(self.straight.val().index());
            self.difference.next = self.by_high.val() - self.by_low.val();
            self.odd_metric.d.next = self.by_low.val();
            if self.difference.val().get_bit(7) {
                self.odd_metric.d.next = self.by_high.val();
                self.chosen.next = self.chosen.val() | 2;
            }
        }
        self.decided.d.next = self.chosen.val();
    }
}

#[derive(LogicBlock)]
pub(super) struct Trellis {
    pub(super) clock: Signal<In, Clock>,
    pub(super) running: Signal<In, Bit>,
    pub(super) costs: Signal<In, Bits<32>>,
    /// Bit `n` is set if state `n` was reached from `n / 2 + 32`, and not from `n / 2`.
    pub(super) decisions: Signal<Out, Bits<64>>,
    butterflies: [Butterfly; 32],
    choices: Signal<Local, Bits<2>>,
    gathered: Signal<Local, Bits<64>>,
}

impl Default for Trellis {
    fn default() -> Self {
        Self {
            clock: Signal::default(),
            running: Signal::default(),
            costs: Signal::default(),
            decisions: Signal::default(),
            butterflies: std::array::from_fn(Butterfly::new),
            choices: Signal::default(),
            gathered: Signal::default(),
        }
    }
}

impl Logic for Trellis {
    #[hdl_gen]
    fn update(&mut self) {
        for k in 0..16 {
            self.butterflies[2 * k].low.next = self.butterflies[k].even.val();
            self.butterflies[2 * k + 1].low.next = self.butterflies[k].odd.val();
            self.butterflies[2 * k].high.next = self.butterflies[k + 16].even.val();
            self.butterflies[2 * k + 1].high.next = self.butterflies[k + 16].odd.val();
        }
        self.gathered.next = 0.into();
        for k in 0..32 {
            self.butterflies[k].clock.next = self.clock.val();
            self.butterflies[k].running.next = self.running.val();
            self.butterflies[k].costs.next = self.costs.val();
            self.choices.next = self.butterflies[k].choices.val();
            self.gathered.next = self.gathered.val()
                | (bit_cast::<64, 2>(self.choices.val()) << (2 * k).to_bits::<6>());
        }
        self.decisions.next = self.gathered.val();
    }
}
