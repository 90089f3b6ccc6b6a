//! The pairing checks that decide whether a document holds a phrase.

use blst::*;

use crate::curve::{result_of, Field};
use crate::packed::{records, require_lengths, Error, Result};
use crate::powers::{compressed, G1_BYTES, G2_BYTES};
use crate::tree::digest;
use crate::{jobs, lanes};

const WEIGHT_BYTES: usize = 8;
/// The bits of an encoding that are no part of x.
const FLAGS: u8 = 0b1110_0000;
const SIGN: u8 = 0b0010_0000;
/// The steps of BLS12-381's Miller loop.
const LINES: usize = 68;

// The largest jobs that stay on the calling thread: each takes a millisecond or two.
const INLINE_POINTS: usize = 128;
const INLINE_VALUES: usize = 1;
/// A sum of fewer points is quicker without lanes.
const FEWEST_IN_LANES: usize = 6;

const INVALID: Error = Error("a point is off the curve or is the identity");

/// Whether the product over all claims of Π_i e(Σ_d s_d · c_di, τ_i) is 1.
pub fn all_aligned(claims: &[[&[u8]; 3]]) -> Result<bool> {
    let (mut sums, mut taus) = (Vec::new(), Vec::new());
    for [own, points, weights] in claims {
        let own = g2_points(own)?;
        for (sum, tau) in std::iter::zip(sums_of(own.len(), points, weights)?, own) {
            // The identity pairs to 1, but blst's shared Miller loop does not allow for it.
            if sum != blst_p1_affine::default() {
                sums.push(sum);
                taus.push(tau);
            }
        }
    }
    let value = match lanes::in_use() {
        _ if sums.is_empty() => return Ok(true),
        None if sums.len() > 1 && rayon::current_num_threads() > 1 => in_halves(taus, sums),
        _ => pairing(&taus, &sums),
    };
    Ok(value == blst_fp12::default())
}

/// Without lanes, the Miller loops are the largest part of a usual search.
fn in_halves(mut taus: Vec<blst_p2_affine>, mut points: Vec<blst_p1_affine>) -> blst_fp12 {
    let half = taus.len().div_ceil(2);
    let others = (taus.split_off(half), points.split_off(half));
    let other = jobs::offered(move || blst_fp12::miller_loop_n(&others.0, &others.1));
    (blst_fp12::miller_loop_n(&taus, &points) * other()).final_exp()
}

pub fn weighted_sums(words: usize, points: &[u8], weights: &[u8]) -> Result<Vec<u8>> {
    let sums = sums_of(words, points, weights)?;
    Ok(sums.iter().flat_map(compressed).collect())
}

fn sums_of(words: usize, points: &[u8], weights: &[u8]) -> Result<Vec<blst_p1_affine>> {
    let points = records::<G1_BYTES>(points)?;
    let weights = records::<WEIGHT_BYTES>(weights)?.iter();
    let weights: Vec<_> = weights.map(|&each| u64::from_le_bytes(each)).collect();
    require_lengths(!points.is_empty() && Some(points.len()) == weights.len().checked_mul(words))?;

    let is_large = points.len() > INLINE_POINTS;
    let parts: Vec<_> = points.chunks(INLINE_POINTS / 2).collect();
    let points = jobs::map(parts.len(), is_large, |k| g1_points(parts[k]))?.concat();
    if weights.len() == 1 {
        return Ok(points);
    }
    let lanes = lanes::in_use().filter(|_| weights.len() >= FEWEST_IN_LANES);
    jobs::map(words, is_large, |word| {
        let own: Vec<_> = points[word..].iter().step_by(words).copied().collect();
        let sum = lanes.and_then(|lanes| (lanes.weighted_sum)(&own, &weights));
        Ok(sum.unwrap_or_else(|| plain_weighted_sum(&own, &weights)))
    })
}

pub fn plain_weighted_sum(points: &[blst_p1_affine], weights: &[u64]) -> blst_p1_affine {
    let weights: Vec<_> = weights.iter().flat_map(|each| each.to_le_bytes()).collect();
    result_of!(blst_p1_to_affine(&points.mult(&weights, 8 * WEIGHT_BYTES)))
}

fn pairing(taus: &[blst_p2_affine], points: &[blst_p1_affine]) -> blst_fp12 {
    match lanes::in_use() {
        Some(lanes) => (lanes.pairing)(taus, points),
        None => blst_fp12::miller_loop_n(taus, points).final_exp(),
    }
}

/// A digest of Π_i e(c_i, τ_i) for each row of points.
pub fn pairing_values(taus: &[u8], points: &[u8]) -> Result<Vec<u8>> {
    let taus = g2_points(taus)?;
    let points = records::<G1_BYTES>(points)?;
    require_lengths(!taus.is_empty() && points.len() % taus.len() == 0)?;

    let points = g1_points(points)?;
    let rows: Vec<_> = points.chunks(taus.len()).collect();
    // Prepared lines save a third of a lone Miller loop. Several loops save more by sharing one.
    let lines = (taus.len() == 1 && lanes::in_use().is_none()).then(|| lines_of(&taus[0]));
    let values = jobs::map(rows.len(), rows.len() > INLINE_VALUES, |k| {
        let value = match &lines {
            Some(lines) => {
                result_of!(blst_miller_loop_lines(lines.as_ptr(), &rows[k][0])).final_exp()
            }
            None => pairing(&taus, rows[k]),
        };
        Ok(digest(&value.to_bendian()))
    })?;
    Ok(values.into_flattened())
}

fn lines_of(tau: &blst_p2_affine) -> Box<[blst_fp6; LINES]> {
    let mut lines = Box::new([blst_fp6::default(); LINES]);
    // SAFETY: blst reads one point and writes LINES lines.
    unsafe { blst_precompute_lines(lines.as_mut_ptr(), tau) };
    lines
}

/// Stored points come out of checked pages, so they need no subgroup check.
fn g1_points(packed: &[[u8; G1_BYTES]]) -> Result<Vec<blst_p1_affine>> {
    let Some(lanes) = lanes::in_use().filter(|_| packed.len() > 1) else {
        return packed.iter().map(g1_point).collect();
    };
    let abscissa = |&(mut bytes): &[u8; G1_BYTES]| {
        bytes[0] &= !FLAGS;
        result_of!(blst_fp_from_bendian(bytes.as_ptr()))
    };
    let abscissas: Vec<_> = packed.iter().map(abscissa).collect();
    let point = |((&x, y), bytes): ((&blst_fp, blst_fp), &[u8; G1_BYTES])| {
        let mut point = blst_p1_affine { x, y };
        // Encoding it again shows any wrong flag, and an x that is not below the modulus.
        let mut again = compressed(&point);
        point.y = y.negated_if((again[0] ^ bytes[0]) & SIGN != 0);
        again[0] = again[0] & !SIGN | bytes[0] & SIGN;
        // SAFETY: blst only reads the point.
        let is_on_curve = unsafe { blst_p1_affine_on_curve(&point) };
        // As in blst, the two points of order 3, at x = 0, are refused.
        let is_valid = is_on_curve && again == *bytes && x != blst_fp::default();
        is_valid.then_some(point).ok_or(INVALID)
    };
    let ordinates = (lanes.ordinates)(&abscissas);
    abscissas
        .iter()
        .zip(ordinates)
        .zip(packed)
        .map(point)
        .collect()
}

fn g1_point(bytes: &[u8; G1_BYTES]) -> Result<blst_p1_affine> {
    let mut point = blst_p1_affine::default();
    // SAFETY: blst reads G1_BYTES bytes and writes one point.
    let status = unsafe { blst_p1_uncompress(&mut point, bytes.as_ptr()) };
    if status != BLST_ERROR::BLST_SUCCESS || point == blst_p1_affine::default() {
        return Err(INVALID);
    }
    Ok(point)
}

fn g2_points(packed: &[u8]) -> Result<Vec<blst_p2_affine>> {
    // blst would also take the compressed form and the identity, which flags mark.
    let decode = |bytes: &[u8; G2_BYTES]| {
        let mut point = blst_p2_affine::default();
        // SAFETY: blst reads at most G2_BYTES bytes and writes one point.
        let status = unsafe { blst_p2_deserialize(&mut point, bytes.as_ptr()) };
        if status != BLST_ERROR::BLST_SUCCESS || bytes[0] & FLAGS != 0 {
            return Err(INVALID);
        }
        Ok(point)
    };
    records(packed)?.iter().map(decode).collect()
}
