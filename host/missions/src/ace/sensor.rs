//! The two sensors.

/// One of the two sensors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sensor {
    /// On the -Y boom.
    A,
    /// On the +Y boom: the primary, unless they are swapped.
    B,
}

impl Sensor {
    /// `A` or `B`.
    pub const fn name(self) -> &'static str {
        ["A", "B"][self as usize]
    }

    /// The sensor that this one is not.
    pub const fn other(self) -> Self {
        [Self::B, Self::A][self as usize]
    }
}
