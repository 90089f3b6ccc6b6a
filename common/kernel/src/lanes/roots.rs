//! The square roots that decompress points of G1.

use blst::blst_fp;

use super::field::{Fp, Limbs};
use super::{groups, Lanes, WIDTH};

/// (p + 1) / 4.
const ROOT_EXPONENT: Limbs = [
    0xfbfffffffeaab,
    0xffac54ffffee7,
    0xdac3d8907aaff,
    0x44afd9cc34a83,
    0x5d91dd2e13ce1,
    0xc6e9ed90d2eb3,
    0x47a8e5ff9a692,
    0x6804,
];

pub fn ordinates<L: Lanes>(abscissas: &[blst_fp]) -> Vec<blst_fp> {
    let four = Fp::sum(&[&Fp::<L>::one(); 4], &[]);
    let cubic = |x: Fp<L>| &(&x.square() * &x) + &four;
    let of_some = |some| roots(groups(some).map(Fp::of).map(cubic).collect());
    let all = abscissas.chunks(4 * WIDTH).flat_map(of_some);
    all.flat_map(|each| each.values())
        .take(abscissas.len())
        .collect()
}

/// A square root of each, if it has one. They take each step in turn, so that the steps overlap.
fn roots<L: Lanes>(values: Vec<Fp<L>>) -> Vec<Fp<L>> {
    const WINDOW: usize = 5;
    let bit = |at: usize| (ROOT_EXPONENT[at / 52] >> (at % 52)) as usize & 1;
    let products = |a: &[Fp<L>], b: &[Fp<L>]| a.iter().zip(b).map(|(a, b)| a * b).collect();
    let squares: Vec<_> = values.iter().map(Fp::square).collect();
    let (mut powers, mut end) = (vec![Fp::one(); values.len()], 379_usize);
    let mut odd_powers = vec![values];
    for k in 1..1 << (WINDOW - 1) {
        odd_powers.push(products(&odd_powers[k - 1], &squares));
    }
    while end > 0 {
        let lowest_one = (end.saturating_sub(WINDOW)..end).find(|&at| bit(at) == 1);
        let start = lowest_one.filter(|_| bit(end - 1) == 1).unwrap_or(end - 1);
        let mut digit = 0;
        for at in (start..end).rev() {
            digit = 2 * digit + bit(at);
            Fp::square_each(&mut powers);
        }
        if digit > 0 {
            powers = products(&powers, &odd_powers[digit / 2]);
        }
        end = start;
    }
    powers
}
