//! Plans, built and decoded through the public interface.

mod ace;
mod damage;
mod emfisis;
mod spelling;
