//! Vector instructions, chosen at run time: AVX-512, AVX2, NEON or none.
//!
//! Kernels are plain loops over arrays of [`LANES`]. Rust neither fuses nor reorders arithmetic on
//! floats, so every level gives the same bits.
//!
//! ```
//! # use edrecon_core::vector::{lanes, total};
//! assert_eq!(total(lanes(|lane| lane as f32)), 28.0);
//! ```

use std::sync::LazyLock;

use pulp::Arch;

pub const LANES: usize = 8;

static ARCH: LazyLock<Arch> = LazyLock::new(|| match std::env::var("EDRECON_VECTOR").as_deref() {
    Ok("portable") => Arch::Scalar,
    #[cfg(target_arch = "x86_64")]
    Ok("avx2") => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
    _ => Arch::new(),
});

/// The bound makes the closure `FnOnce` alone; another kind is called through a shim, not inlined.
#[inline(always)]
pub fn dispatch<T>(kernel: impl FnOnce() -> T) -> T {
    ARCH.dispatch(kernel)
}

/// Evaluates an expression with the best instructions at hand. Only what is inlined gets them.
macro_rules! vectorised {
    ($kernel:expr) => {
        $crate::vector::dispatch(
            #[inline(always)]
            || $kernel,
        )
    };
}
pub(crate) use vectorised;

/// An array with `value(lane)` in each lane. Unlike `array::from_fn`, it is always inlined.
#[inline(always)]
pub fn lanes<T: Copy + Default>(value: impl Fn(usize) -> T) -> [T; LANES] {
    let mut values = [T::default(); LANES];
    for lane in 0..LANES {
        values[lane] = value(lane);
    }
    values
}

/// Asks the cache for a value that will soon be read.
#[inline(always)]
pub fn prefetch<T>(value: &T) {
    // SAFETY: every x86-64 processor has this instruction, and it changes nothing.
    #[cfg(target_arch = "x86_64")]
    #[allow(unsafe_code)]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast());
    }
    let _ = value;
}

/// The sum of the lanes, in a fixed order.
#[inline(always)]
pub fn total(v: [f32; LANES]) -> f32 {
    // Else the compiler splits the work before this into single lanes.
    let v = std::hint::black_box(v);
    ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]))
}
