//! Lanes in AVX-512, with its 52-bit multiplications (IFMA).

use std::arch::x86_64::*;
use std::mem::transmute;

use super::{Lanes, Routines, WIDTH};

/// Private, so that no code over it can run unless `routines` has found its instructions.
#[derive(Clone, Copy)]
struct Ifma(__m512i);

pub fn routines() -> Option<Routines> {
    let is_present = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512ifma");
    is_present.then(Routines::over::<Ifma>)
}

#[inline(never)]
#[target_feature(enable = "avx512f,avx512ifma")]
fn with_instructions<R>(job: impl FnOnce() -> R) -> R {
    job()
}

macro_rules! detected {
    ($call:expr) => {
        // SAFETY: the call needs only AVX-512 F and IFMA. It is in a method of `Ifma`, which only
        // `routines` gives out, and only on a processor that has both.
        unsafe { $call }
    };
}

macro_rules! instruction {
    ($method:ident($($operand:ident),*) = $intrinsic:ident) => {
        #[inline(always)]
        fn $method(self, $($operand: Self),*) -> Self {
            Self(detected!($intrinsic(self.0, $($operand.0),*)))
        }
    };
}

impl Lanes for Ifma {
    instruction!(plus(other) = _mm512_add_epi64);
    instruction!(minus(other) = _mm512_sub_epi64);
    instruction!(and(other) = _mm512_and_si512);
    instruction!(xor(other) = _mm512_xor_si512);
    instruction!(plus_low(a, b) = _mm512_madd52lo_epu64);
    instruction!(plus_high(a, b) = _mm512_madd52hi_epu64);

    #[inline(always)]
    fn compiled<R>(job: impl FnOnce() -> R) -> R {
        detected!(with_instructions(job))
    }

    #[inline(always)]
    fn of(values: [u64; WIDTH]) -> Self {
        // SAFETY: both types are 64 bytes, and any bits are a value of either.
        Self(unsafe { transmute::<[u64; WIDTH], __m512i>(values) })
    }

    #[inline(always)]
    fn values(self) -> [u64; WIDTH] {
        // SAFETY: both types are 64 bytes, and any bits are a value of either.
        unsafe { transmute::<__m512i, [u64; WIDTH]>(self.0) }
    }

    #[inline(always)]
    fn columns(rows: [&[u64; 6]; WIDTH]) -> [Self; 6] {
        let mut all = [Self::all(0); WIDTH];
        for (vector, row) in all.iter_mut().zip(rows) {
            // SAFETY: the mask limits the read to the row's six words. `routines` found AVX-512 F.
            vector.0 = unsafe { _mm512_maskz_loadu_epi64(0b11_1111, row.as_ptr().cast()) };
        }
        // Three perfect shuffles transpose eight by eight.
        let lower = Self::of([0, 8, 1, 9, 2, 10, 3, 11]);
        let upper = Self::of([4, 12, 5, 13, 6, 14, 7, 15]);
        for _ in 0..3 {
            let before = all;
            for k in 0..WIDTH / 2 {
                all[2 * k] = before[k].pick(before[k + 4], lower);
                all[2 * k + 1] = before[k].pick(before[k + 4], upper);
            }
        }
        [all[0], all[1], all[2], all[3], all[4], all[5]]
    }

    #[inline(always)]
    fn pick(self, other: Self, places: Self) -> Self {
        Self(detected!(_mm512_permutex2var_epi64(
            self.0, places.0, other.0
        )))
    }

    #[inline(always)]
    fn left(self, bits: u32) -> Self {
        Self(detected!(_mm512_sllv_epi64(
            self.0,
            Self::all(bits.into()).0
        )))
    }

    #[inline(always)]
    fn right(self, bits: u32) -> Self {
        Self(detected!(_mm512_srlv_epi64(
            self.0,
            Self::all(bits.into()).0
        )))
    }
}
