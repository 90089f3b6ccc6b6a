//! Σ weight_i · point_i for weights of 64 bits, with a lane for each of their sixteen windows.

use blst::*;

use super::sums::{of_columns, Adder, Points};
use super::{groups, Lanes, WIDTH};
use crate::curve::{result_of, Field, Point};
use crate::fixed_base::odd_digit;

const WINDOW_BITS: usize = 4;
const WINDOWS: usize = 64 / WINDOW_BITS;
const MULTIPLES: usize = 1 << (WINDOW_BITS - 1);

pub fn sum<L: Lanes>(points: &[blst_p1_affine], weights: &[u64]) -> Option<blst_p1_affine> {
    let multiples = &odd_multiples::<L>(points)?;
    // The digits, none of which is zero, are those of the weight with its lowest bit set.
    let row = |i: usize| {
        let recoded = weights[i] >> 1 | 1 << 63;
        (0..WINDOWS).map(move |window| {
            let (place, negate) = odd_digit(recoded >> (WINDOW_BITS * window), WINDOW_BITS);
            (&multiples[place][i], negate)
        })
    };
    let mut total = blst_p1::default();
    for window in of_columns::<L, _>(points.len(), WINDOWS, row)?.iter().rev() {
        for _ in 0..WINDOW_BITS {
            total = result_of!(blst_p1_double(&total));
        }
        total = result_of!(blst_p1_add_or_double_affine(&total, &(*window).into()));
    }
    let excess: Vec<_> = std::iter::zip(points, weights)
        .filter(|(_, weight)| *weight & 1 == 0)
        .map(|(&blst_p1_affine { x, y }, _)| blst_p1_affine {
            x,
            y: y.negated_if(true),
        })
        .collect();
    if !excess.is_empty() {
        total = result_of!(blst_p1_add_or_double(&total, &MultiPoint::add(&excess[..])));
    }
    Some(result_of!(blst_p1_to_affine(&total)))
}

/// Entry [k][i] is point i times 2k + 1.
fn odd_multiples<L: Lanes>(points: &[blst_p1_affine]) -> Option<Vec<Vec<Point<blst_fp>>>> {
    let points: Vec<_> = points
        .iter()
        .map(|&blst_p1_affine { x, y }| Point { x, y })
        .collect();
    let of = |own: [_; WIDTH]| Points::<L>::of(&own.map(|point| (point, false)));
    let mut latest: Vec<_> = groups(&points).map(of).collect();
    let (mut adder, mut doubles) = (Adder::new(), latest.clone());
    adder.double(&mut doubles)?;
    let mut multiples = vec![points];
    while multiples.len() < MULTIPLES {
        adder.add(&mut latest, |i| doubles[i])?;
        multiples.push(latest.iter().flat_map(Points::values).collect());
    }
    Some(multiples)
}
