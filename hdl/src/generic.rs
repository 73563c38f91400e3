//! Arrays and constants that follow a block's const parameters, and still let it derive `Default`.

use std::ops::{Deref, DerefMut};

use rust_hdl_core::prelude::*;

/// `N` blocks or signals.
pub(crate) struct Many<T, const N: usize>([T; N]);

impl<T: Default, const N: usize> Default for Many<T, N> {
    fn default() -> Self {
        Self(std::array::from_fn(|_| T::default()))
    }
}

/// The constant `VALUE`, in `WIDTH` bits.
pub(crate) struct Number<const WIDTH: usize, const VALUE: usize>(Constant<Bits<WIDTH>>);

impl<const WIDTH: usize, const VALUE: usize> Default for Number<WIDTH, VALUE> {
    fn default() -> Self {
        Self(Constant::new(VALUE.to_bits()))
    }
}

/// Makes a wrapper stand for what it wraps, in Rust and in the Verilog.
macro_rules! transparent {
    ([$($parameters:tt)*] $wrapper:ty => $inner:ty) => {
        impl<$($parameters)*> Deref for $wrapper {
            type Target = $inner;

            fn deref(&self) -> &$inner {
                &self.0
            }
        }

        impl<$($parameters)*> DerefMut for $wrapper {
            fn deref_mut(&mut self) -> &mut $inner {
                &mut self.0
            }
        }

        impl<$($parameters)*> Logic for $wrapper {
            fn update(&mut self) {
                self.0.update();
            }
        }

        impl<$($parameters)*> Block for $wrapper {
            fn connect_all(&mut self) {
                self.0.connect_all();
            }

            fn update_all(&mut self) {
                self.0.update_all();
            }

            fn has_changed(&self) -> bool {
                self.0.has_changed()
            }

            fn accept(&self, name: &str, probe: &mut dyn Probe) {
                self.0.accept(name, probe);
            }
        }
    };
}

transparent!([T: Block, const N: usize] Many<T, N> => [T; N]);
transparent!([const WIDTH: usize, const VALUE: usize] Number<WIDTH, VALUE> => Constant<Bits<WIDTH>>);
