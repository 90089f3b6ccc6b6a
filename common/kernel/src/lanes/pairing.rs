//! A product of pairings. Each pair has a lane for its lines, and all share one running value.

use blst::*;

use super::extension::{Fp12, Fp2};
use super::field::Fp;
use super::{groups, Lanes, WIDTH};
use crate::curve::result_of;

/// The curve's parameter is z = −Z.
const Z: u64 = 0xd201_0000_0001_0000;

/// The coefficients of 1, w² and w³.
type Lines<L> = [Fp2<L>; 3];

/// Eight pairs (P, Q), and the multiple (x : y : z) of each Q that the loop has reached.
struct Pairs<L> {
    minus_px: Fp<L>,
    py: Fp<L>,
    qx: Fp2<L>,
    qy: Fp2<L>,
    x: Fp2<L>,
    y: Fp2<L>,
    z: Fp2<L>,
}

impl<L: Lanes> Pairs<L> {
    fn of((q, p): ([&blst_p2_affine; WIDTH], [&blst_p1_affine; WIDTH])) -> Self {
        let (qx, qy) = (Fp2::of(q.map(|q| &q.x)), Fp2::of(q.map(|q| &q.y)));
        Self {
            minus_px: -&Fp::of(p.map(|p| &p.x)),
            py: Fp::of(p.map(|p| &p.y)),
            qx,
            qy,
            x: qx,
            y: qy,
            z: Fp2::one(),
        }
    }

    /// Costello, Lange and Naehrig's formulas, on the twist y² = x³ + 4ξ.
    fn double(&mut self) -> Lines<L> {
        let Self { x, y, z, .. } = &*self;
        let twice_y = &Fp2::sum([y, y], []);
        let (b, h) = (&y.square(), &(twice_y * z));
        let e = &Fp2::sum([&Fp2::sum([z, z], []).square().times_xi(); 3], []);
        let rise = Fp2::sum([&x.square(); 3], []);
        let lines = [
            Fp2::sum([b], [e]),
            rise.scaled(&self.minus_px),
            h.scaled(&self.py),
        ];
        self.x = &(x * twice_y) * &Fp2::sum([b], [e; 3]);
        let four_e_squared = &Fp2::sum([e, e], []).square();
        self.y = Fp2::sum([&Fp2::sum([b, e, e, e], []).square()], [four_e_squared; 3]);
        self.z = &Fp2::sum([b; 4], []) * h;
        lines
    }

    fn add(&mut self) -> Lines<L> {
        let Self {
            x, y, z, qx, qy, ..
        } = &*self;
        let (rise, run) = (&Fp2::sum([y], [&(qy * z)]), &Fp2::sum([x], [&(qx * z)]));
        let constant = Fp2::sum([&(rise * qx)], [&(run * qy)]);
        let lines = [constant, rise.scaled(&self.minus_px), run.scaled(&self.py)];
        let run_squared = &run.square();
        let (e, g) = (&(run * run_squared), &(x * run_squared));
        let h = &Fp2::sum([e, &(z * &rise.square())], [g, g]);
        let y = Fp2::sum([&(rise * &Fp2::sum([g], [h]))], [&(y * e)]);
        (self.x, self.y, self.z) = (run * h, y, z * e);
        lines
    }
}

pub fn product<L: Lanes>(taus: &[blst_p2_affine], points: &[blst_p1_affine]) -> blst_fp12 {
    let mut all: Vec<_> = groups(taus).zip(groups(points)).map(Pairs::of).collect();
    let mut advance = |value: &mut Fp12<L>, step: fn(&mut Pairs<L>) -> Lines<L>| {
        for (pairs, own) in all.iter_mut().zip(taus.chunks(WIDTH)) {
            let [a, b, c] = &step(pairs);
            for lane in 0..own.len() {
                *value = value.times_terms([(0, a, lane), (2, b, lane), (3, c, lane)]);
            }
        }
    };
    let mut value = Fp12::of(&blst_fp12::default());
    for is_set in lower_bits_of_z() {
        value = value.times(&value);
        advance(&mut value, Pairs::double);
        if is_set {
            advance(&mut value, Pairs::add);
        }
    }
    final_exponentiation::<L>(conjugate(value.value()))
}

/// The power (p⁶ − 1)(p² + 1)((z − 1)²(z + p)(z² + p² − 1) + 3), which is blst's too.
fn final_exponentiation<L: Lanes>(looped: blst_fp12) -> blst_fp12 {
    let frobenius = |value: blst_fp12, times| result_of!(blst_fp12_frobenius_map(&value, times));
    let to_z = power_z::<L>;
    let unitary = conjugate(looped) * result_of!(blst_fp12_inverse(&looped));
    let base = frobenius(unitary, 2) * unitary;
    let a = to_z(base) * conjugate(base);
    let b = to_z(a) * conjugate(a);
    let c = to_z(b) * frobenius(b, 1);
    to_z(to_z(c)) * frobenius(c, 2) * conjugate(c) * base * base * base
}

fn power_z<L: Lanes>(base: blst_fp12) -> blst_fp12 {
    let base = Fp12::<L>::of(&base);
    let mut power = base;
    for is_set in lower_bits_of_z() {
        power = power.cyclotomic_square();
        if is_set {
            power = power.times(&base);
        }
    }
    conjugate(power.value())
}

fn lower_bits_of_z() -> impl Iterator<Item = bool> {
    (0..Z.ilog2()).rev().map(|bit| Z >> bit & 1 == 1)
}

fn conjugate(mut value: blst_fp12) -> blst_fp12 {
    // SAFETY: blst changes one element in place.
    unsafe { blst_fp12_conjugate(&mut value) };
    value
}
