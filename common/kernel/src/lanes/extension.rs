//! Eight elements of Fp2 = Fp[i], and one of Fp12 = Fp2[w] with w⁶ = ξ = 1 + i.

use std::array::from_fn;
use std::ops::Mul;

use blst::{blst_fp12, blst_fp2};

use super::field::Fp;
use super::{Lanes, WIDTH};

#[derive(Clone, Copy)]
pub struct Fp2<L> {
    re: Fp<L>,
    im: Fp<L>,
}

impl<L: Lanes> Fp2<L> {
    pub fn of(values: [&blst_fp2; WIDTH]) -> Self {
        Self::by_parts(|part| Fp::of(values.map(|each| &each.fp[part])))
    }

    pub fn one() -> Self {
        Self {
            re: Fp::one(),
            im: Fp::sum(&[], &[]),
        }
    }

    pub fn sum<const A: usize, const T: usize>(added: [&Self; A], taken: [&Self; T]) -> Self {
        Self {
            re: Fp::sum(&added.map(|each| &each.re), &taken.map(|each| &each.re)),
            im: Fp::sum(&added.map(|each| &each.im), &taken.map(|each| &each.im)),
        }
    }

    pub fn square(&self) -> Self {
        let Self { re, im } = self;
        Self {
            re: &(re + im) * &(re - im),
            im: &(re + re) * im,
        }
    }

    pub fn scaled(&self, factor: &Fp<L>) -> Self {
        Self {
            re: &self.re * factor,
            im: &self.im * factor,
        }
    }

    pub fn times_xi(&self) -> Self {
        Self {
            re: &self.re - &self.im,
            im: &self.re + &self.im,
        }
    }

    fn dot<const N: usize>(pairs: [(&Self, &Self); N]) -> Self {
        let negated: [_; N] = from_fn(|k| -&pairs[k].1.im);
        let re: [_; N] = from_fn(|k| {
            [
                (&pairs[k].0.re, &pairs[k].1.re),
                (&pairs[k].0.im, &negated[k]),
            ]
        });
        let im = pairs.map(|(a, b)| [(&a.re, &b.im), (&a.im, &b.re)]);
        Self {
            re: Fp::dot(re.as_flattened()),
            im: Fp::dot(im.as_flattened()),
        }
    }

    fn pick(&self, other: &Self, places: [u64; WIDTH]) -> Self {
        Self {
            re: self.re.pick(&other.re, &places),
            im: self.im.pick(&other.im, &places),
        }
    }

    /// One lane's value in every lane.
    fn spread(&self, lane: usize) -> Self {
        self.pick(self, [lane as u64; WIDTH])
    }

    fn by_parts(part: impl Fn(usize) -> Fp<L>) -> Self {
        Self {
            re: part(0),
            im: part(1),
        }
    }
}

impl<L: Lanes> Mul for &Fp2<L> {
    type Output = Fp2<L>;
    fn mul(self, other: Self) -> Fp2<L> {
        Fp2::dot([(self, other)])
    }
}

const DEGREE: usize = 6;

/// Lane k holds the coefficient of w^k. The last two lanes mean nothing.
#[derive(Clone, Copy)]
pub struct Fp12<L>(Fp2<L>);

impl<L: Lanes> Fp12<L> {
    pub fn of(value: &blst_fp12) -> Self {
        Self(Fp2::of(from_fn(|k| &value.fp6[k % 2].fp2[k % DEGREE / 2])))
    }

    pub fn value(&self) -> blst_fp12 {
        let (re, im, mut value) = (self.0.re.values(), self.0.im.values(), blst_fp12::default());
        for k in 0..DEGREE {
            value.fp6[k % 2].fp2[k / 2].fp = [re[k], im[k]];
        }
        value
    }

    pub fn times(&self, other: &Self) -> Self {
        self.times_terms::<DEGREE>(from_fn(|k| (k, &other.0, k)))
    }

    /// The product with Σ c · w^k. Each term is k, and the vector and lane that hold its c.
    pub fn times_terms<const N: usize>(&self, terms: [(usize, &Fp2<L>, usize); N]) -> Self {
        let wrapped = self.0.times_xi();
        let shifted: [_; N] = from_fn(|n| {
            let place = |lane: usize| lane.checked_sub(terms[n].0);
            let place = |lane| place(lane).unwrap_or(WIDTH + DEGREE + lane - terms[n].0) as u64;
            self.0.pick(&wrapped, from_fn(place))
        });
        let factors: [_; N] = from_fn(|n| terms[n].1.spread(terms[n].2));
        Self(Fp2::dot::<N>(from_fn(|n| (&shifted[n], &factors[n]))))
    }

    /// The square of an element whose order divides p⁴ − p² + 1 (Granger and Scott).
    pub fn cyclotomic_square(&self) -> Self {
        let (a, wrapped) = (&self.0, &self.0.times_xi());
        // Places from 8 on are those of ξ · a.
        let products = Fp2::dot([
            (
                &a.pick(a, [0, 2, 1, 0, 2, 1, 0, 0]),
                &a.pick(wrapped, [0, 13, 1, 3, 2, 4, 0, 0]),
            ),
            (
                &a.pick(a, [3, 2, 4, 0, 5, 1, 0, 0]),
                &a.pick(wrapped, [11, 13, 12, 3, 13, 4, 0, 0]),
            ),
        ]);
        let signed = &a.pick(&Fp2::sum([], [a]), [8, 1, 10, 3, 12, 5, 0, 0]);
        Self(Fp2::sum(
            [&products, &products, &products, signed, signed],
            [],
        ))
    }
}
