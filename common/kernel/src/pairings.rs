//! The pairing checks that decide whether a document holds a phrase.

use blst::*;

use crate::curve::result_of;
use crate::jobs;
use crate::packed::{entry, integers, records, require_lengths, Error, Result};
use crate::powers::{G1_BYTES, G2_BYTES};

const WEIGHT_BYTES: usize = 16;
/// The steps of BLS12-381's Miller loop.
const LINES: usize = 68;

// The largest jobs that stay on the calling thread: each takes a millisecond or two.
const INLINE_GROUP_CHECKS: usize = 16;
const INLINE_POINTS: usize = 16;
const INLINE_PAIRINGS: usize = 2;

pub fn check_g2(points: &[u8]) -> Result<()> {
    let points = g2_points(points)?;
    jobs::map(points.len(), points.len() > INLINE_GROUP_CHECKS, |i| {
        // SAFETY: blst only reads the point.
        let is_in_group = unsafe { blst_p2_affine_in_g2(&points[i]) };
        is_in_group
            .then_some(())
            .ok_or(Error("a point is outside G2"))
    })?;
    Ok(())
}

/// Whether Π_(i>0) e(Σ_d s_id · c_id, τ_i) · e(−Σ_d (Σ_i s_id) · c_0d, τ_0) = 1.
pub fn all_aligned(taus: &[u8], points: &[u8], weights: &[u8]) -> Result<bool> {
    let taus = g2_points(taus)?;
    let points = records::<G1_BYTES>(points)?;
    let weights = records::<WEIGHT_BYTES>(weights)?;
    let proposals = points.len().saturating_sub(weights.len());
    require_lengths(taus.len() > 1 && proposals > 0 && points.len() == proposals * taus.len())?;

    let is_large = points.len() > INLINE_POINTS;
    let points = jobs::map(points.len(), is_large, |k| g1_point(&points[k]))?;
    let sums = jobs::map(taus.len(), is_large, |word| {
        let row = &points[word * proposals..][..proposals];
        let sum = if word == 0 {
            let (totals, bits) = column_totals(weights, proposals);
            let mut sum = row.mult(&totals, bits);
            // SAFETY: blst negates one point in place.
            unsafe { blst_p1_cneg(&mut sum, true) };
            sum
        } else {
            let own = &weights[(word - 1) * proposals..][..proposals];
            row.mult(own.as_flattened(), 8 * WEIGHT_BYTES)
        };
        Ok(result_of!(blst_p1_to_affine(&sum)))
    })?;

    // The identity pairs to 1, but blst's shared Miller loop does not allow for it.
    let (sums, taus): (Vec<_>, Vec<_>) = std::iter::zip(sums, taus)
        .filter(|(sum, _)| *sum != blst_p1_affine::default())
        .unzip();
    let one = blst_fp12::default();
    Ok(sums.is_empty() || blst_fp12::miller_loop_n(&taus, &sums).final_exp() == one)
}

pub fn pairing_values(taus: &[u8], places: &[u8], points: &[u8]) -> Result<Vec<u8>> {
    let taus = g2_points(taus)?;
    let places = integers(places)?;
    let points = records::<G1_BYTES>(points)?;
    require_lengths(places.len() == points.len())?;

    let lines: Vec<_> = (0..)
        .zip(&taus)
        .map(|(place, tau)| places.contains(&place).then(|| lines_of(tau)))
        .collect();
    let values = jobs::map(points.len(), points.len() > INLINE_PAIRINGS, |k| {
        let point = g1_point(&points[k])?;
        let lines = entry(&lines, places[k])?.as_ref();
        let lines = lines.expect("lines are made for each place in use");
        let mut looped = blst_fp12::default();
        // SAFETY: blst reads LINES lines and one point, and writes one value.
        unsafe { blst_miller_loop_lines(&mut looped, lines.as_ptr(), &point) };
        let value = looped.final_exp().to_bendian();
        let mut digest = [0; 32];
        // SAFETY: blst reads the given number of bytes and writes 32.
        unsafe { blst_sha256(digest.as_mut_ptr(), value.as_ptr(), value.len()) };
        Ok(digest)
    })?;
    Ok(values.into_flattened())
}

/// The sum of each proposal's weights as little-endian bytes, and how many bits a sum may take.
fn column_totals(weights: &[[u8; WEIGHT_BYTES]], proposals: usize) -> (Vec<u8>, usize) {
    let equations = weights.len() / proposals;
    let bits = 8 * WEIGHT_BYTES + equations.next_power_of_two().ilog2() as usize;
    let mut totals = Vec::new();
    for proposal in 0..proposals {
        let (mut low, mut high) = (0u128, 0u64);
        for weight in weights[proposal..].iter().step_by(proposals) {
            let (sum, carried) = low.overflowing_add(u128::from_le_bytes(*weight));
            (low, high) = (sum, high + u64::from(carried));
        }
        totals.extend(low.to_le_bytes());
        totals.extend(&high.to_le_bytes()[..bits.div_ceil(8) - WEIGHT_BYTES]);
    }
    (totals, bits)
}

fn lines_of(tau: &blst_p2_affine) -> Box<[blst_fp6; LINES]> {
    let mut lines = Box::new([blst_fp6::default(); LINES]);
    // SAFETY: blst reads one point and writes LINES lines.
    unsafe { blst_precompute_lines(lines.as_mut_ptr(), tau) };
    lines
}

/// Stored points come out of authenticated blocks, so they need no subgroup check.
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
