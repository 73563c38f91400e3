//! Choosing an instruction set at run time.

use super::lanes::Lanes;

/// Runs a block for each kind of vector that the processor has, widest first.
macro_rules! each_vector {
    (|$vector:ident, $cpu:ident| $body:block) => {
        $crate::kernel::dispatch::each_vector!($crate::kernel::gfni::Gfni, $vector, $cpu, $body);
        $crate::kernel::dispatch::each_vector!($crate::kernel::avx2::Avx2, $vector, $cpu, $body);
    };
    ($kind:ty, $vector:ident, $cpu:ident, $body:block) => {
        #[cfg(target_arch = "x86_64")]
        if let Some($cpu) = <$kind>::detect() {
            type $vector = $kind;
            $body
        }
    };
}

/// Returns from the caller with the result of a kernel on the widest vectors, if there are any.
macro_rules! fastest {
    ($kernel:ident($($argument:expr),*)) => {
        $crate::kernel::dispatch::each_vector!(|V, cpu| {
            return V::run(cpu, #[inline(always)] || $kernel::<V>(cpu, $($argument),*));
        });
    };
}

pub(crate) use {each_vector, fastest};

/// Runs plain code, compiled for the widest vectors that the processor has. As for [`Lanes::run`],
/// `work` and all that it calls must be `#[inline(always)]`.
pub(crate) fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    each_vector!(|V, cpu| {
        return V::run(cpu, work);
    });
    work()
}
