//! The core, clock by clock.

use crate::chip::Chip;
use crate::error::Unavailable;
use crate::line::Line;
use crate::pins::{Inputs, Outputs};
use crate::ports::{Memory, Ports};

/// Clocks that a register access takes. The core needs two.
const ACCESS_CYCLES: usize = 2;
const RESET_CYCLES: usize = 8;

/// The gateware, with its memory ports on `M`. Its clock runs only inside these calls.
#[derive(Debug)]
pub struct Model<M> {
    chip: Chip,
    inputs: Inputs,
    outputs: Outputs,
    ports: Ports,
    memory: M,
    line: Option<Line>,
    cycles: u64,
    interrupted: bool,
}

impl<M: Memory> Model<M> {
    /// A core that has just been reset.
    pub fn new(memory: M) -> Result<Self, Unavailable> {
        let mut model = Self {
            chip: Chip::new()?,
            inputs: Inputs::default(),
            outputs: Outputs::default(),
            ports: Ports::default(),
            memory,
            line: None,
            cycles: 0,
            interrupted: false,
        };
        model.reset();
        Ok(model)
    }

    /// The memory that the core reads and writes.
    pub fn memory_mut(&mut self) -> &mut M {
        &mut self.memory
    }

    /// Resets the core and its link: registers are cleared, and bursts under way are lost.
    pub fn reset(&mut self) {
        let pins = Inputs { reset: true, ..Inputs::default() };
        for _ in 0..RESET_CYCLES {
            self.chip.clock(&pins, &mut self.outputs);
        }
        self.ports.reset();
        self.interrupted = false;
    }

    /// Reads the register at this byte offset.
    pub fn read_register(&mut self, offset: u32) -> u32 {
        self.inputs.register_address = offset;
        (0..ACCESS_CYCLES).for_each(|_| self.clock());
        self.outputs.register_read_data
    }

    /// Writes the register at this byte offset.
    pub fn write_register(&mut self, offset: u32, value: u32) {
        self.inputs.register_address = offset;
        self.inputs.register_write_data = value;
        for cycle in 0..ACCESS_CYCLES {
            self.inputs.register_write = cycle == 0;
            self.clock();
        }
    }

    /// Runs for `cycles`, or until an interrupt. Returns whether there was one since the last run.
    pub fn run(&mut self, cycles: u64) -> bool {
        let end = self.cycles.saturating_add(cycles);
        while !self.interrupted && self.cycles < end {
            self.clock();
        }
        std::mem::take(&mut self.interrupted)
    }

    /// The first burst rule that the core broke.
    pub fn violation(&self) -> Option<&str> {
        self.ports.violation.as_deref()
    }

    pub(crate) fn stall(&mut self, seed: u64) {
        self.ports.stall(seed);
    }

    /// The demodulator on the line input, if one is attached.
    pub fn line_mut(&mut self) -> &mut Option<Line> {
        &mut self.line
    }

    pub(crate) fn clock(&mut self) {
        if let Some(line) = &mut self.line {
            line.drive(&mut self.chip);
            self.line.take_if(|line| line.has_ended());
        }
        self.ports.serve(self.cycles, &self.outputs, &mut self.inputs, &mut self.memory);
        self.chip.clock(&self.inputs, &mut self.outputs);
        self.interrupted |= self.outputs.interrupt;
        self.cycles += 1;
    }
}
