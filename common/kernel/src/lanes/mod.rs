//! Curve arithmetic on eight values at once, written over `Lanes` and chosen at run time.

mod check;
mod emulated;
mod extension;
mod field;
#[cfg(target_arch = "x86_64")]
mod ifma;
mod pairing;
mod roots;
mod sums;
mod weighted;

use std::sync::RwLock;

use blst::{blst_fp, blst_fp12, blst_fr, blst_p1_affine, blst_p2_affine};

use crate::curve::Point;
use crate::fixed_base::Table;

pub const WIDTH: usize = 8;
const LIMB_BITS: u32 = 52;
const LIMB_MASK: u64 = (1 << LIMB_BITS) - 1;

/// Eight u64. No operation branches on them, or takes an address from them.
pub trait Lanes: Copy {
    /// Runs `job` as one function that may use this form's instructions. For that, the job and
    /// all that it calls must be `#[inline(always)]`.
    fn compiled<R>(job: impl FnOnce() -> R) -> R;
    fn of(values: [u64; WIDTH]) -> Self;
    fn values(self) -> [u64; WIDTH];
    /// Result k holds word k of each row.
    fn columns(rows: [&[u64; 6]; WIDTH]) -> [Self; 6];
    /// Lane k of the result is lane `places[k]` of the sixteen that `self` and `other` hold.
    fn pick(self, other: Self, places: Self) -> Self;
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    fn left(self, bits: u32) -> Self;
    fn right(self, bits: u32) -> Self;
    /// Adds the lower 52 bits of the product of the lower 52 bits of `a` and `b`.
    fn plus_low(self, a: Self, b: Self) -> Self;
    /// Adds the upper 52 bits of that product.
    fn plus_high(self, a: Self, b: Self) -> Self;

    #[inline(always)]
    fn all(value: u64) -> Self {
        Self::of([value; WIDTH])
    }
}

type G1Points = Vec<Point<blst_fp>>;

/// What lanes can do. None means that two points of a sum shared an x, which blst must handle.
#[derive(Clone, Copy)]
pub struct Routines {
    pub powers: fn(&Table<blst_fp>, &[blst_fr]) -> Option<G1Points>,
    /// For each x, a root of x³ + 4 if there is one, and else some other value.
    pub ordinates: fn(&[blst_fp]) -> Vec<blst_fp>,
    pub weighted_sum: fn(&[blst_p1_affine], &[u64]) -> Option<blst_p1_affine>,
    /// Π e(points[i], taus[i]). None of them may be the identity.
    pub pairing: fn(&[blst_p2_affine], &[blst_p1_affine]) -> blst_fp12,
}

impl Routines {
    fn over<L: Lanes>() -> Self {
        Self {
            powers: sums::powers::<L>,
            ordinates: roots::ordinates::<L>,
            weighted_sum: weighted::sum::<L>,
            pairing: pairing::product::<L>,
        }
    }
}

static IN_USE: RwLock<Option<Routines>> = RwLock::new(None);

pub fn in_use() -> Option<Routines> {
    IN_USE.read().map_or(None, |routines| *routines)
}

/// Takes up the named form if this processor has it and it agrees with blst. Else blst works alone.
pub fn choose(name: &str) -> bool {
    let routines = match name {
        #[cfg(target_arch = "x86_64")]
        "ifma" => ifma::routines(),
        "emulated" => Some(Routines::over::<emulated::Emulated>()),
        _ => None,
    };
    let routines = routines.filter(check::agree_with_blst);
    let set = IN_USE.write().map(|mut in_use| *in_use = routines);
    set.is_ok() && routines.is_some()
}

/// Eight items at a time. The last item stands in for those that the last group lacks.
fn groups<T>(items: &[T]) -> impl Iterator<Item = [&T; WIDTH]> {
    (items.chunks(WIDTH)).map(|own| std::array::from_fn(|lane| &own[lane.min(own.len() - 1)]))
}
