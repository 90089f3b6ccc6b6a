//! Many powers of a generator at once, from a table. Not constant-time: look-ups follow the scalar.
//!
//! An odd scalar is a sum of odd digits d_i · 2^(w·i) with |d_i| < 2^w. No digit is zero, so every
//! power takes the same additions, and a batch can share one field inversion for each window.
//! A `blst_fr` here holds the scalar itself, and not its Montgomery form.

use std::ops::Range;
use std::sync::{Once, OnceLock};

use blst::{blst_fr, blst_fr_cneg, blst_scalar_from_uint64};

use crate::adder::{Adder, Term};
use crate::curve::{result_of, Field, Point};
use crate::memory::with_huge_pages;

const SCALAR_BITS: usize = 255;
const FULL_BATCH: usize = 256;
const NARROW_BITS: usize = 8;

/// A small table and a faster large one, each built when it is first wanted.
pub struct Tables<F> {
    wide_bits: usize,
    narrow: OnceLock<Table<F>>,
    wide: OnceLock<Table<F>>,
    ordered: Once,
}

impl<F: Field> Tables<F> {
    pub const fn new(wide_bits: usize) -> Self {
        Self {
            wide_bits,
            narrow: OnceLock::new(),
            wide: OnceLock::new(),
            ordered: Once::new(),
        }
    }

    pub fn narrow(&self) -> &Table<F> {
        self.narrow.get_or_init(|| Table::new(NARROW_BITS))
    }

    pub fn wide(&self) -> &Table<F> {
        self.wide.get_or_init(|| Table::new(self.wide_bits))
    }

    /// For a job that is shorter than the wait. The wide table is built for later ones.
    pub fn widest_built(&'static self) -> &'static Table<F> {
        (self.ordered).call_once(|| drop(std::thread::Builder::new().spawn(|| self.wide())));
        self.wide.get().unwrap_or_else(|| self.narrow())
    }
}

pub struct Table<F> {
    window_bits: usize,
    pub windows: usize,
    /// Entry i · 2^(w−1) + k is the generator times (2k + 1) · 2^(w·i).
    multiples: Vec<Point<F>>,
}

impl<F: Field> Table<F> {
    fn new(window_bits: usize) -> Self {
        let windows = SCALAR_BITS.div_ceil(window_bits);
        let mut multiples = with_huge_pages(windows << (window_bits - 1));
        let mut adder = Adder::default();
        let mut power_of_two = F::generator();
        for _ in 0..windows {
            let start = multiples.len();
            multiples.push(power_of_two);
            for _ in 1..window_bits {
                power_of_two = F::double(&power_of_two);
                let end = multiples.len();
                multiples.extend_from_within(start..);
                // An odd multiple is never ± an even one this small, so the addition works.
                adder.add(
                    &mut multiples[end..],
                    &vec![(&power_of_two, false); end - start],
                );
            }
            power_of_two = F::double(&power_of_two);
        }
        Self {
            window_bits,
            windows,
            multiples,
        }
    }

    pub fn powers(&self, scalars: &[blst_fr]) -> Vec<Point<F>> {
        self.powers_from_table(scalars).unwrap_or_else(|| {
            let power = |scalar: &blst_fr| {
                F::generator_power(&result_of!(blst_scalar_from_uint64(scalar.l.as_ptr())))
            };
            scalars.iter().map(power).collect()
        })
    }

    /// None for zero, and for the handful of scalars whose last addition is a doubling.
    fn powers_from_table(&self, scalars: &[blst_fr]) -> Option<Vec<Point<F>>> {
        let digits = self.digits(scalars.iter())?;
        // A small batch sums several windows side by side, since it has few to share an inversion.
        let mut lanes = (FULL_BATCH / scalars.len().max(1)).clamp(1, self.windows.div_ceil(2));
        let terms_of = |windows: Range<usize>| windows.flat_map(|each| self.terms(each, &digits));
        let mut sums: Vec<_> = terms_of(0..lanes)
            .map(|(&Point { x, y }, negate)| Point {
                x,
                y: y.negated_if(negate),
            })
            .collect();
        let (mut adder, mut terms) = (Adder::default(), Vec::with_capacity(sums.len()));
        for first in (lanes..self.windows).step_by(lanes) {
            terms.clear();
            terms_of(first..self.windows.min(first + lanes)).for_each(|term| terms.push(term));
            adder.add(&mut sums[..terms.len()], &terms).then_some(())?;
        }
        while lanes > 1 {
            lanes = lanes.div_ceil(2);
            let (kept, folded) = sums.split_at_mut(lanes * scalars.len());
            let terms: Vec<_> = folded.iter().map(|point| (point, false)).collect();
            adder.add(&mut kept[..terms.len()], &terms).then_some(())?;
            sums.truncate(lanes * scalars.len());
        }
        Some(sums)
    }

    /// None if a scalar is zero.
    pub fn digits<'a>(&self, scalars: impl Iterator<Item = &'a blst_fr>) -> Option<Vec<Digits>> {
        let bits = self.window_bits * self.windows;
        scalars.map(|scalar| Digits::of(scalar, bits)).collect()
    }

    pub fn terms<'a>(
        &'a self,
        window: usize,
        digits: &'a [Digits],
    ) -> impl Iterator<Item = Term<'a, F>> {
        digits.iter().map(move |each| {
            let (place, negate) = each.at(window, self.window_bits);
            (
                &self.multiples[(window << (self.window_bits - 1)) + place],
                negate,
            )
        })
    }
}

/// For odd k, b = (k − 1) / 2 + 2^(bits − 1). Window b_i of it stands for d_i = 2·b_i + 1 − 2^w.
pub struct Digits {
    limbs: [u64; 6],
    /// The scalar was even, so these are the digits of its negative, which is odd.
    negated: bool,
}

impl Digits {
    fn of(scalar: &blst_fr, bits: usize) -> Option<Self> {
        let negated = scalar.l[0] & 1 == 0;
        let k = result_of!(blst_fr_cneg(scalar, negated)).l;
        let mut limbs = [0; 6];
        for (i, limb) in limbs[..4].iter_mut().enumerate() {
            *limb = k[i] >> 1 | k.get(i + 1).map_or(0, |next| next << 63);
        }
        limbs[(bits - 1) / 64] |= 1 << ((bits - 1) % 64);
        (k[0] & 1 == 1).then_some(Self { limbs, negated })
    }

    /// The digit's place among the odd multiples, and whether to negate that point.
    fn at(&self, window: usize, window_bits: usize) -> (usize, bool) {
        let (limb, shift) = (window * window_bits / 64, window * window_bits % 64);
        let both = u128::from(self.limbs[limb]) | u128::from(self.limbs[limb + 1]) << 64;
        let (place, is_negative) = odd_digit((both >> shift) as u64, window_bits);
        (place, is_negative != self.negated)
    }
}

/// The place among the odd multiples, and the sign, of the digit that the lowest window stands for.
pub fn odd_digit(windows: u64, window_bits: usize) -> (usize, bool) {
    let half = 1 << (window_bits - 1);
    let is_negative = windows & half == 0;
    let place = (windows ^ u64::from(is_negative).wrapping_neg()) & (half - 1);
    (place as usize, is_negative)
}
