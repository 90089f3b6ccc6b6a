//! Many powers of a generator at once, from a table. Not constant-time: look-ups follow the scalar.
//!
//! An odd scalar is a sum of odd digits d_i · 2^(w·i) with |d_i| < 2^w. No digit is zero, so every
//! power takes the same additions, and a batch can share one field inversion for each window.

use blst::{blst_fr, blst_fr_cneg, blst_scalar_from_fr, blst_uint64_from_fr};

use crate::curve::{result_of, Field, Point};

const SCALAR_BITS: usize = 255;

pub struct Table<F> {
    window_bits: usize,
    /// windows[i][k] is the generator times (2k + 1) · 2^(w·i).
    windows: Vec<Vec<Point<F>>>,
}

impl<F: Field> Table<F> {
    pub fn new(window_bits: usize) -> Self {
        let mut adder = Adder::default();
        let mut power_of_two = F::generator();
        let windows = (0..SCALAR_BITS.div_ceil(window_bits))
            .map(|_| {
                let mut multiples = Vec::with_capacity(1 << (window_bits - 1));
                multiples.push(power_of_two);
                for _ in 1..window_bits {
                    power_of_two = F::double(&power_of_two);
                    let known = multiples.len();
                    multiples.extend_from_within(..);
                    // An odd multiple is never ± an even one this small, so the addition works.
                    adder.add(&mut multiples[known..], &vec![power_of_two; known]);
                }
                power_of_two = F::double(&power_of_two);
                multiples
            })
            .collect();
        Self {
            window_bits,
            windows,
        }
    }

    pub fn powers(&self, scalars: &[blst_fr]) -> Vec<Point<F>> {
        self.powers_from_table(scalars).unwrap_or_else(|| {
            let power = |scalar| F::generator_power(&result_of!(blst_scalar_from_fr(scalar)));
            scalars.iter().map(|scalar| power(scalar)).collect()
        })
    }

    /// None for zero, and for the handful of scalars whose last addition is a doubling.
    fn powers_from_table(&self, scalars: &[blst_fr]) -> Option<Vec<Point<F>>> {
        let bits = self.window_bits * self.windows.len();
        let digits = scalars
            .iter()
            .map(|scalar| Digits::of(scalar, bits))
            .collect::<Option<Vec<_>>>()?;
        let mut adder = Adder::default();
        let (mut sums, mut terms) = (Vec::new(), Vec::new());
        self.look_up(0, &digits, &mut sums);
        for window in 1..self.windows.len() {
            self.look_up(window, &digits, &mut terms);
            adder.add(&mut sums, &terms).then_some(())?;
        }
        Some(sums)
    }

    fn look_up(&self, window: usize, digits: &[Digits], terms: &mut Vec<Point<F>>) {
        let multiples = &self.windows[window];
        let digit = |each: &Digits| each.at(window, self.window_bits);
        // Copying in a loop of its own lets the processor overlap the cache misses.
        terms.clear();
        terms.extend(digits.iter().map(|each| multiples[digit(each).0]));
        for (term, each) in terms.iter_mut().zip(digits) {
            term.y = term.y.negated_if(digit(each).1);
        }
    }
}

/// For odd k, b = (k − 1) / 2 + 2^(bits − 1). Window b_i of it stands for d_i = 2·b_i + 1 − 2^w.
struct Digits {
    limbs: [u64; 6],
    /// The scalar was even, so these are the digits of its negative, which is odd.
    negated: bool,
}

impl Digits {
    fn of(scalar: &blst_fr, bits: usize) -> Option<Self> {
        let mut k = limbs_of(scalar);
        let negated = k[0] & 1 == 0;
        if negated {
            k = limbs_of(&result_of!(blst_fr_cneg(scalar, true)));
        }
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
        let value = (both >> shift) as usize;
        let half = 1 << (window_bits - 1);
        let is_negative = value & half == 0;
        let place = (value ^ usize::from(is_negative).wrapping_neg()) & (half - 1);
        (place, is_negative != self.negated)
    }
}

fn limbs_of(scalar: &blst_fr) -> [u64; 4] {
    let mut limbs = [0; 4];
    // SAFETY: blst reads one scalar and writes four limbs.
    unsafe { blst_uint64_from_fr(limbs.as_mut_ptr(), scalar) };
    limbs
}

/// Affine additions that share one inversion (Montgomery's trick).
#[derive(Default)]
struct Adder<F> {
    runs: Vec<F>,
    products: Vec<F>,
}

impl<F: Field> Adder<F> {
    /// Adds each term to its sum. Does nothing and returns false if any two share an x.
    fn add(&mut self, sums: &mut [Point<F>], terms: &[Point<F>]) -> bool {
        let Self { runs, products } = self;
        runs.clear();
        runs.extend(sums.iter().zip(terms).map(|(sum, term)| term.x.sub(&sum.x)));
        products.clone_from(runs);
        for i in 1..runs.len() {
            products[i] = products[i - 1].mul(&runs[i]);
        }
        let mut inverse = match products.last() {
            None => return true,
            Some(product) if *product == F::default() => return false,
            Some(product) => product.inverse(),
        };
        for (i, (sum, term)) in sums.iter_mut().zip(terms).enumerate().rev() {
            let mut run_inverse = inverse;
            if i > 0 {
                run_inverse = inverse.mul(&products[i - 1]);
                inverse = inverse.mul(&runs[i]);
            }
            let slope = term.y.sub(&sum.y).mul(&run_inverse);
            let x = slope.square().sub(&sum.x).sub(&term.x);
            sum.y = sum.x.sub(&x).mul(&slope).sub(&sum.y);
            sum.x = x;
        }
        true
    }
}
