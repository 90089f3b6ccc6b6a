//! The pairing checks that decide whether a document holds a phrase.

use blst::*;

use crate::curve::result_of;
use crate::jobs;
use crate::packed::{records, require_lengths, Error, Result};
use crate::powers::{G1_BYTES, G2_BYTES};
use crate::tree::digest;

const WEIGHT_BYTES: usize = 8;
/// The steps of BLS12-381's Miller loop.
const LINES: usize = 68;

// The largest jobs that stay on the calling thread: each takes a millisecond or two.
const INLINE_POINTS: usize = 16;
const INLINE_VALUES: usize = 1;

/// Whether the product over all claims of Π_i e(Σ_d s_d · c_di, τ_i) is 1.
pub fn all_aligned(claims: &[[&[u8]; 3]]) -> Result<bool> {
    let (mut sums, mut taus) = (Vec::new(), Vec::new());
    for [own, points, weights] in claims {
        let own = g2_points(own)?;
        for (sum, tau) in std::iter::zip(weighted_sums(own.len(), points, weights)?, own) {
            // The identity pairs to 1, but blst's shared Miller loop does not allow for it.
            if sum != blst_p1_affine::default() {
                sums.push(sum);
                taus.push(tau);
            }
        }
    }
    let one = blst_fp12::default();
    Ok(sums.is_empty() || blst_fp12::miller_loop_n(&taus, &sums).final_exp() == one)
}

fn weighted_sums(words: usize, points: &[u8], weights: &[u8]) -> Result<Vec<blst_p1_affine>> {
    let points = records::<G1_BYTES>(points)?;
    let proposals = records::<WEIGHT_BYTES>(weights)?.len();
    require_lengths(!points.is_empty() && points.len() == proposals * words)?;

    let is_large = points.len() > INLINE_POINTS;
    let points = jobs::map(points.len(), is_large, |k| g1_point(&points[k]))?;
    if proposals == 1 {
        return Ok(points);
    }
    jobs::map(words, is_large, |word| {
        let own: Vec<_> = points[word..].iter().step_by(words).copied().collect();
        let sum = own.mult(weights, 8 * WEIGHT_BYTES);
        Ok(result_of!(blst_p1_to_affine(&sum)))
    })
}

/// A digest of Π_i e(c_i, τ_i) for each row of points.
pub fn pairing_values(taus: &[u8], points: &[u8]) -> Result<Vec<u8>> {
    let taus = g2_points(taus)?;
    let points = records::<G1_BYTES>(points)?;
    require_lengths(!taus.is_empty() && points.len() % taus.len() == 0)?;

    let rows: Vec<_> = points.chunks(taus.len()).collect();
    // Prepared lines save a third of a lone Miller loop. Several loops save more by sharing one.
    let lines = (taus.len() == 1).then(|| lines_of(&taus[0]));
    let values = jobs::map(rows.len(), rows.len() > INLINE_VALUES, |k| {
        let row: Vec<_> = rows[k].iter().map(g1_point).collect::<Result<_>>()?;
        let looped = match &lines {
            Some(lines) => result_of!(blst_miller_loop_lines(lines.as_ptr(), &row[0])),
            None => blst_fp12::miller_loop_n(&taus, &row),
        };
        Ok(digest(&looped.final_exp().to_bendian()))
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
fn g1_point(bytes: &[u8; G1_BYTES]) -> Result<blst_p1_affine> {
    let mut point = blst_p1_affine::default();
    // SAFETY: blst reads G1_BYTES bytes and writes one point.
    let status = unsafe { blst_p1_uncompress(&mut point, bytes.as_ptr()) };
    if status != BLST_ERROR::BLST_SUCCESS || point == blst_p1_affine::default() {
        return Err(Error("a point is off the curve or is the identity"));
    }
    Ok(point)
}

fn g2_points(packed: &[u8]) -> Result<Vec<blst_p2_affine>> {
    // blst would also take the compressed form and the identity, which these flag bits mark.
    const FLAGS: u8 = 0b1110_0000;
    let decode = |bytes: &[u8; G2_BYTES]| {
        let mut point = blst_p2_affine::default();
        // SAFETY: blst reads at most G2_BYTES bytes and writes one point.
        let status = unsafe { blst_p2_deserialize(&mut point, bytes.as_ptr()) };
        if status != BLST_ERROR::BLST_SUCCESS || bytes[0] & FLAGS != 0 {
            return Err(Error("a point is off the curve or is the identity"));
        }
        Ok(point)
    };
    records(packed)?.iter().map(decode).collect()
}
