//! Lanes in plain integers. They are slow, and let every machine test the code that uses lanes.

use std::array::from_fn;

use super::{Lanes, LIMB_BITS, LIMB_MASK, WIDTH};

#[derive(Clone, Copy)]
pub struct Emulated([u64; WIDTH]);

impl Emulated {
    /// Never inlined, which keeps the build short.
    #[inline(never)]
    fn each(&self, other: &Self, operation: impl Fn(u64, u64) -> u64) -> Self {
        Self(from_fn(|lane| operation(self.0[lane], other.0[lane])))
    }

    #[inline(never)]
    fn plus_part(&self, a: &Self, b: &Self, shift: u32) -> Self {
        let limb = |of: &Self, lane: usize| u128::from(of.0[lane] & LIMB_MASK);
        let part = |lane| ((limb(a, lane) * limb(b, lane)) >> shift) as u64 & LIMB_MASK;
        Self(from_fn(|lane| self.0[lane].wrapping_add(part(lane))))
    }
}

impl Lanes for Emulated {
    #[inline(never)]
    fn compiled<R>(job: impl FnOnce() -> R) -> R {
        job()
    }
    fn of(values: [u64; WIDTH]) -> Self {
        Self(values)
    }
    fn values(self) -> [u64; WIDTH] {
        self.0
    }
    fn columns(rows: [&[u64; 6]; WIDTH]) -> [Self; 6] {
        from_fn(|word| Self(rows.map(|row| row[word])))
    }
    fn pick(self, other: Self, places: Self) -> Self {
        let both = [self.0, other.0];
        places.each(&places, |place, _| both.as_flattened()[place as usize])
    }
    fn plus(self, other: Self) -> Self {
        self.each(&other, u64::wrapping_add)
    }
    fn minus(self, other: Self) -> Self {
        self.each(&other, u64::wrapping_sub)
    }
    fn and(self, other: Self) -> Self {
        self.each(&other, |a, b| a & b)
    }
    fn xor(self, other: Self) -> Self {
        self.each(&other, |a, b| a ^ b)
    }
    fn left(self, bits: u32) -> Self {
        self.each(&self, |a, _| a << bits)
    }
    fn right(self, bits: u32) -> Self {
        self.each(&self, |a, _| a >> bits)
    }
    fn plus_low(self, a: Self, b: Self) -> Self {
        self.plus_part(&a, &b, 0)
    }
    fn plus_high(self, a: Self, b: Self) -> Self {
        self.plus_part(&a, &b, LIMB_BITS)
    }
}
