//! Eight elements of the base field, each in eight limbs of 52 bits.
//!
//! An element a is held as a · 2^416 mod p (Montgomery's form), as a number below 2p. Nothing here
//! branches on an element or takes an address from one, but for the test of zero in `inverse`.

use std::array::from_fn;
use std::ops::{Add, Mul, Neg, Sub};

use blst::blst_fp;

use super::{Lanes, LIMB_BITS, LIMB_MASK, WIDTH};
use crate::curve::Field;

const LIMBS: usize = 8;
pub type Limbs = [u64; LIMBS];

const P: Limbs = [
    0xeffffffffaaab,
    0xfeb153ffffb9f,
    0x6b0f6241eabff,
    0x12bf6730d2a0f,
    0x764774b84f385,
    0x1ba7b6434bacd,
    0x1ea397fe69a4b,
    0x1a011,
];
/// 2^416 − p.
const MINUS_P: Limbs = [
    0x1000000005555,
    0x14eac0000460,
    0x94f09dbe15400,
    0xed4098cf2d5f0,
    0x89b88b47b0c7a,
    0xe45849bcb4532,
    0xe15c6801965b4,
    0xffffffffe5fee,
];
/// 2^33 · p. Each limb has borrowed 16 from the next, so that limbs can be taken from it.
const AMPLE: Limbs = [
    0x10f555600000000,
    0x10ff73fdfffffef,
    0x10d57fffd62a7ef,
    0x10a541ed61ec473,
    0x109e70a257ece51,
    0x109759aec8ee960,
    0x10d3496374f6c76,
    0x340223d472fec,
];
/// 2^416 mod p.
const ONE: Limbs = [
    0x6480ea8e9b9af,
    0x65766c8fe444f,
    0x8b540fea96f7d,
    0x3b2ee82efd422,
    0xa6723e5f0ade5,
    0xff6eb6fdd4230,
    0xe06ef23c24a25,
    0x14c8e,
];
/// 2^384 mod p, which is the factor of blst's form.
const BLST_ONE: Limbs = [
    0x900000002fffd,
    0xbc40c0002760,
    0x3c758baebf400,
    0x57455f4898575,
    0xd77ce58537052,
    0x71a97a256ec6,
    0xec3fa80e4935c,
    0x15f65,
];
/// −1 / p mod 2^52.
const MINUS_INVERSE: u64 = 0x3fffcfffcfffd;
/// ⌊2^416 / p⌋.
const RECIPROCAL: u64 = 0x9d835d2f3;

/// Writes a loop over the limbs out in full, so that they stay in registers.
macro_rules! each_limb {
    ($i:ident => $body:expr) => {
        each_limb!($i => $body; 0 1 2 3 4 5 6 7)
    };
    ($i:ident => $body:expr; $($number:literal)*) => {{
        $({
            let $i: usize = $number;
            $body;
        })*
    }};
}

pub type Places = [u64; WIDTH];
/// The arguments of `Fp::pick`.
pub type Picked<'a, L> = (&'a Fp<L>, &'a Fp<L>, &'a Places);

#[derive(Clone, Copy)]
pub struct Fp<L>([L; LIMBS]);

impl<L: Lanes> Fp<L> {
    pub fn one() -> Self {
        Self(ONE.map(L::all))
    }

    pub fn of(values: [&blst_fp; WIDTH]) -> Self {
        Self::signed(values, [0; WIDTH])
    }

    /// Negates the values whose mask is all ones. The other masks are zero.
    pub fn signed(values: [&blst_fp; WIDTH], masks: [u64; WIDTH]) -> Self {
        L::compiled(
            #[inline(always)]
            || {
                let (words, masks) = (L::columns(values.map(|each| &each.l)), L::of(masks));
                // A shift by 32 bits turns blst's factor into ours.
                let mut limbs = [words[0].left(32); LIMBS];
                for (i, limb) in limbs.iter_mut().enumerate().skip(1) {
                    let start = LIMB_BITS * i as u32 - 32;
                    let (word, shift) = (start as usize / 64, start % 64);
                    *limb = words[word].right(shift);
                    if shift + LIMB_BITS > 64 && word + 1 < words.len() {
                        *limb = limb.xor(words[word + 1].left(64 - shift));
                    }
                }
                each_limb!(i => {
                    let signed = limbs[i].and(L::all(LIMB_MASK)).xor(masks).minus(masks);
                    limbs[i] = signed.plus(L::all(AMPLE[i]));
                });
                Self::reduced(limbs)
            },
        )
    }

    pub fn values(&self) -> [blst_fp; WIDTH] {
        let scaled = self * &Self(BLST_ONE.map(L::all));
        let words = L::compiled(
            #[inline(always)]
            || {
                // Adding 2^416 − p overflows just if the number is at least p.
                let mut less = scaled.0;
                each_limb!(i => less[i] = less[i].plus(L::all(MINUS_P[i])));
                let (less, overflow) = Self::carried(less);
                let mask = L::all(0).minus(overflow);
                let mut words = [L::all(0); 7];
                each_limb!(i => {
                    let limb = scaled.0[i].xor(scaled.0[i].xor(less.0[i]).and(mask));
                    let start = LIMB_BITS * i as u32;
                    let (word, shift) = (start as usize / 64, start % 64);
                    words[word] = words[word].xor(limb.left(shift));
                    words[word + 1] = words[word + 1].xor(limb.right(1).right(63 - shift));
                });
                words.map(L::values)
            },
        );
        from_fn(|lane| blst_fp {
            l: from_fn(|word| words[word][lane]),
        })
    }

    /// As `Lanes::pick`.
    pub fn pick(&self, other: &Self, places: &Places) -> Self {
        L::compiled(
            #[inline(always)]
            || Self::picked((self, other, places)),
        )
    }

    #[inline(always)]
    fn picked((first, second, places): Picked<L>) -> Self {
        let mut picked = *first;
        each_limb!(i => picked.0[i] = first.0[i].pick(second.0[i], L::of(*places)));
        picked
    }

    /// The sum of `added` less that of `taken`. Each may have up to fifteen terms.
    pub fn sum(added: &[&Self], taken: &[&Self]) -> Self {
        L::compiled(
            #[inline(always)]
            || {
                let mut limbs = [L::all(0); LIMBS];
                each_limb!(i => limbs[i] = L::all(AMPLE[i]));
                for term in added {
                    each_limb!(i => limbs[i] = limbs[i].plus(term.0[i]));
                }
                for term in taken {
                    each_limb!(i => limbs[i] = limbs[i].minus(term.0[i]));
                }
                Self::reduced(limbs)
            },
        )
    }

    /// The sum of up to a hundred products, which share one reduction.
    pub fn dot(pairs: &[(&Self, &Self)]) -> Self {
        Self::dot_of(
            pairs,
            #[inline(always)]
            |value: &Self| *value,
        )
    }

    /// The same, with the lanes of each factor picked on the way.
    pub fn dot_picked(pairs: &[(Picked<L>, Picked<L>)]) -> Self {
        Self::dot_of(pairs, Self::picked)
    }

    fn dot_of<T: Copy>(pairs: &[(T, T)], factor: impl Fn(T) -> Self) -> Self {
        L::compiled(
            #[inline(always)]
            || {
                let mut wide = [L::all(0); 2 * LIMBS];
                for &(a, b) in pairs {
                    let (a, b) = (factor(a), factor(b));
                    each_limb!(i => each_limb!(j => add_product(&mut wide, i + j, a.0[i], b.0[j])));
                }
                Self::divided(wide)
            },
        )
    }

    pub fn square(&self) -> Self {
        let mut square = [*self];
        Self::square_each(&mut square);
        square[0]
    }

    pub fn square_each(values: &mut [Self]) {
        L::compiled(
            #[inline(always)]
            || {
                for value in values {
                    let (a, mut wide) = (value.0, [L::all(0); 2 * LIMBS]);
                    each_limb!(i => each_limb!(j => if i < j {
                        add_product(&mut wide, i + j, a[i], a[j]);
                    }));
                    each_limb!(i => {
                        wide[2 * i] = wide[2 * i].left(1);
                        wide[2 * i + 1] = wide[2 * i + 1].left(1);
                        add_product(&mut wide, 2 * i, a[i], a[i]);
                    });
                    *value = Self::divided(wide);
                }
            },
        );
    }

    /// None if any lane is zero. The lanes share one of blst's inversions.
    pub fn inverse(&self) -> Option<Self> {
        // Each round multiplies the product of a block of lanes by that of the block beside it.
        let (mut product, mut others) = (*self, Self::one());
        for block in [1, 2, 4] {
            let beside = product.pick(&product, &from_fn(|lane| lane as u64 ^ block));
            (product, others) = (&product * &beside, &others * &beside);
        }
        let [product, ..] = product.values();
        let is_zero = product.l.iter().fold(0, |bits, word| bits | word) == 0;
        (!is_zero).then(|| &others * &Self::of([&product.inverse(); WIDTH]))
    }

    /// Montgomery's reduction: wide / 2^416 mod p.
    #[inline(always)]
    fn divided(mut wide: [L; 2 * LIMBS]) -> Self {
        each_limb!(i => {
            let factor = L::all(0).plus_low(wide[i], L::all(MINUS_INVERSE));
            // The factor rounds this limb up to a multiple of 2^52, so its carry need not wait.
            let carry = wide[i].plus(L::all(LIMB_MASK)).right(LIMB_BITS);
            let carry = carry.plus_high(factor, L::all(P[0]));
            each_limb!(j => if j > 0 {
                add_product(&mut wide, i + j, factor, L::all(P[j]));
            });
            wide[i + 1] = wide[i + 1].plus(carry);
        });
        let mut upper = [L::all(0); LIMBS];
        each_limb!(i => upper[i] = wide[LIMBS + i]);
        Self::carried(upper).0
    }

    /// Brings a number below 2^415, with limbs below 2^58, under 2p.
    ///
    /// The quotient by p that the top limb suggests is never too large, and is short by under 1.6.
    #[inline(always)]
    fn reduced(limbs: [L; LIMBS]) -> Self {
        let quotient = L::all(0).plus_high(limbs[LIMBS - 1], L::all(RECIPROCAL));
        let mut rest = limbs;
        each_limb!(i => {
            rest[i] = rest[i].plus_low(quotient, L::all(MINUS_P[i]));
            if let Some(next) = rest.get_mut(i + 1) {
                *next = next.plus_high(quotient, L::all(MINUS_P[i]));
            }
        });
        Self::carried(rest).0
    }

    /// The number modulo 2^416 in limbs of 52 bits, and what lies above them.
    #[inline(always)]
    fn carried(mut limbs: [L; LIMBS]) -> (Self, L) {
        let mut carry = L::all(0);
        each_limb!(i => {
            let limb = limbs[i].plus(carry);
            (limbs[i], carry) = (limb.and(L::all(LIMB_MASK)), limb.right(LIMB_BITS));
        });
        (Self(limbs), carry)
    }
}

#[inline(always)]
fn add_product<L: Lanes>(wide: &mut [L; 2 * LIMBS], place: usize, a: L, b: L) {
    wide[place] = wide[place].plus_low(a, b);
    wide[place + 1] = wide[place + 1].plus_high(a, b);
}

impl<L: Lanes> Add for &Fp<L> {
    type Output = Fp<L>;
    fn add(self, other: Self) -> Fp<L> {
        Fp::sum(&[self, other], &[])
    }
}

impl<L: Lanes> Sub for &Fp<L> {
    type Output = Fp<L>;
    fn sub(self, other: Self) -> Fp<L> {
        Fp::sum(&[self], &[other])
    }
}

impl<L: Lanes> Neg for &Fp<L> {
    type Output = Fp<L>;
    fn neg(self) -> Fp<L> {
        Fp::sum(&[], &[self])
    }
}

impl<L: Lanes> Mul for &Fp<L> {
    type Output = Fp<L>;
    fn mul(self, other: Self) -> Fp<L> {
        Fp::dot(&[(self, other)])
    }
}
