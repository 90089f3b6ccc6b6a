//! Tries every routine against blst before any is used, in case a processor or compiler errs.

use blst::*;

use super::{Routines, WIDTH};
use crate::curve::{result_of, Field};
use crate::pairings::plain_weighted_sum;
use crate::powers::G1;

pub fn agree_with_blst(lanes: &Routines) -> bool {
    let weights: Vec<_> = (1..=WIDTH as u64 + 1)
        .map(|k| k.pow(3).wrapping_mul(0x9e37_79b9_7f4a_7c15))
        .collect();
    let scalars: Vec<_> = (weights.iter())
        .map(|&weight| blst_fr {
            l: [weight, !weight, weight.rotate_left(7), weight >> 2],
        })
        .collect();
    let expected = G1.narrow().powers(&scalars);
    let points: Vec<blst_p1_affine> = expected.iter().map(|&point| point.into()).collect();
    let abscissas: Vec<_> = points.iter().map(|point| point.x).collect();
    let is_root =
        |(y, point): (blst_fp, &blst_p1_affine)| y == point.y || y == point.y.negated_if(true);
    let tau = blst_fp2::generator();
    let taus = [tau.into(), blst_fp2::double(&tau).into()];
    let looped = blst_fp12::miller_loop_n(&taus, &points[..2]);

    (lanes.powers)(G1.narrow(), &scalars) == Some(expected)
        && (lanes.ordinates)(&abscissas)
            .into_iter()
            .zip(&points)
            .all(is_root)
        && (lanes.weighted_sum)(&points, &weights) == Some(plain_weighted_sum(&points, &weights))
        && (lanes.pairing)(&taus, &points[..2]) == result_of!(blst_final_exp(&looped))
}
