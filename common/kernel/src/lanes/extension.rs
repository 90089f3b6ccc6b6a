//! Eight elements of Fp2 = Fp[i], and one of Fp12 = Fp2[w] with w⁶ = ξ = 1 + i.

use std::array::from_fn;
use std::ops::Mul;

use blst::{blst_fp12, blst_fp2};

use super::field::{Fp, Places};
use super::{Lanes, WIDTH};

#[derive(Clone, Copy)]
pub struct Fp2<L> {
    re: Fp<L>,
    im: Fp<L>,
}

impl<L: Lanes> Fp2<L> {
    pub fn of(values: [&blst_fp2; WIDTH]) -> Self {
        Self {
            re: Fp::of(values.map(|each| &each.fp[0])),
            im: Fp::of(values.map(|each| &each.fp[1])),
        }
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
}

impl<L: Lanes> Mul for &Fp2<L> {
    type Output = Fp2<L>;
    fn mul(self, other: Self) -> Fp2<L> {
        Fp2 {
            re: Fp::dot(&[(&self.re, &other.re), (&self.im, &-&other.im)]),
            im: Fp::dot(&[(&self.re, &other.im), (&self.im, &other.re)]),
        }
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
        let shifted = |k: usize| {
            from_fn(|lane| lane.checked_sub(k).unwrap_or(WIDTH + DEGREE + lane - k) as u64)
        };
        Self(
            self.combined(&terms.map(|(k, other, lane)| (shifted(k), other, [lane as u64; WIDTH]))),
        )
    }

    /// A sum of products, lane by lane. Each term picks its first factor from this element, or at
    /// places from 8 on from ξ times it, and its second from another vector.
    fn combined<const N: usize>(&self, terms: &[(Places, &Fp2<L>, Places); N]) -> Fp2<L> {
        let Fp2 { re, im } = &self.0;
        let (own_re, own_im) = ((re, &(re - im)), (im, &(re + im)));
        let minus_im = (&-im, &Fp::sum(&[], &[re, im]));
        let part = |[by_re, by_im]: [(&Fp<L>, &Fp<L>); 2]| {
            let pairs = terms.each_ref().map(|(own, Fp2 { re, im }, other)| {
                [
                    ((by_re.0, by_re.1, own), (re, re, other)),
                    ((by_im.0, by_im.1, own), (im, im, other)),
                ]
            });
            Fp::dot_picked(pairs.as_flattened())
        };
        Fp2 {
            re: part([own_re, minus_im]),
            im: part([own_im, own_re]),
        }
    }

    /// The square of an element whose order divides p⁴ − p² + 1 (Granger and Scott).
    pub fn cyclotomic_square(&self) -> Self {
        let a = &self.0;
        let products = self.combined(&[
            ([0, 13, 1, 3, 2, 4, 0, 0], a, [0, 2, 1, 0, 2, 1, 0, 0]),
            ([11, 13, 12, 3, 13, 4, 0, 0], a, [3, 2, 4, 0, 5, 1, 0, 0]),
        ]);
        let part = |product: &Fp<L>, own: &Fp<L>| {
            let signed = &own.pick(&-own, &[8, 1, 10, 3, 12, 5, 0, 0]);
            Fp::sum(&[product, product, product, signed, signed], &[])
        };
        Self(Fp2 {
            re: part(&products.re, &a.re),
            im: part(&products.im, &a.im),
        })
    }
}
