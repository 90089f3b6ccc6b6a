//! Encrypted locations in G1, and the points of trapdoors in G2.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use blst::*;

use crate::curve::result_of;
use crate::fixed_base::Tables;
use crate::jobs::{fill_in_parts, in_background, SMALL_INDEX};
use crate::lanes;
use crate::packed::{entry, integers, records, require_lengths, Error, Result};

pub const G1_BYTES: usize = 48;
pub const G2_BYTES: usize = 192;

const ORDER: [u64; 4] = [
    0xffff_ffff_0000_0001,
    0x53bd_a402_fffe_5bfe,
    0x3339_d808_09a1_d805,
    0x73ed_a753_299d_7d48,
];

/// Enough to make the shared inversion cheap, and few enough to stay in the cache.
const G1_BATCH: usize = 1024;
/// Fewer powers than this are quicker without lanes.
const FEWEST_IN_LANES: usize = 4;
const G2_BATCH: usize = 32;

pub static G1: Tables<blst_fp> = Tables::new(17);
static G2: Tables<blst_fp2> = Tables::new(13);
static G2_MADE: AtomicUsize = AtomicUsize::new(0);
/// A process that has made this many points is likely to make enough to repay the wide table.
const G2_WIDE_AFTER: usize = 500;

pub fn g1_powers(factors: &[(&[u8], &[u8])], wide_table: bool) -> Result<Vec<u8>> {
    let factors = factors
        .iter()
        .map(|(scalars, indices)| Ok((records::<32>(scalars)?, integers(indices)?)))
        .collect::<Result<Vec<_>>>()?;
    let Some(count) = factors.first().map(|(_, indices)| indices.len()) else {
        return Ok(Vec::new());
    };
    require_lengths(factors.iter().all(|(_, indices)| indices.len() == count))?;
    // Each of blst's products divides by 2^256, so the exponents start with that many such factors.
    let into_form = |value: blst_fr, _| result_of!(blst_fr_from_uint64(value.l.as_ptr()));
    let unit = factors.iter().fold(blst_fr { l: [1, 0, 0, 0] }, into_form);
    let exponents = |start: usize, count: usize| {
        let mut products = vec![unit; count];
        for (scalars, indices) in &factors {
            // Fetching them all first lets their cache misses overlap.
            let own = indices[start..][..count].iter();
            let own = own.map(|&index| entry(scalars, index).copied());
            for (product, factor) in products.iter_mut().zip(own.collect::<Result<Vec<_>>>()?) {
                *product = result_of!(blst_fr_mul(&*product, &scalar(&factor)?));
            }
        }
        Ok(products)
    };

    let table = match (wide_table, count <= SMALL_INDEX) {
        (true, false) => G1.wide(),
        (true, true) => G1.widest_built(),
        (false, _) => G1.narrow(),
    };
    let mut output = vec![[0; G1_BYTES]; count];
    let fill = |start: usize, part: &mut [[u8; G1_BYTES]]| {
        let exponents = exponents(start, part.len())?;
        let points = lanes::in_use()
            .filter(|_| part.len() >= FEWEST_IN_LANES)
            .and_then(|lanes| (lanes.powers)(table, &exponents))
            .unwrap_or_else(|| table.powers(&exponents));
        for (bytes, point) in part.iter_mut().zip(points) {
            *bytes = compressed(&point.into());
        }
        Ok(())
    };
    in_background(count, || fill_in_parts(&mut output, G1_BATCH, fill))?;
    Ok(output.into_flattened())
}

pub fn g2_powers(scalars: &[u8]) -> Result<Vec<u8>> {
    let exponents: Vec<_> = records(scalars)?
        .iter()
        .map(scalar)
        .collect::<Result<_>>()?;
    let is_busy = G2_MADE.fetch_add(exponents.len(), Relaxed) >= G2_WIDE_AFTER;
    let table = if is_busy {
        G2.widest_built()
    } else {
        G2.narrow()
    };
    let mut output = vec![[0; G2_BYTES]; exponents.len()];
    fill_in_parts(&mut output, G2_BATCH, |start, part| {
        let points = table.powers(&exponents[start..start + part.len()]);
        for (bytes, point) in part.iter_mut().zip(points) {
            // SAFETY: blst reads one point and writes G2_BYTES bytes.
            unsafe { blst_p2_affine_serialize(bytes.as_mut_ptr(), &point.into()) };
        }
        Ok(())
    })?;
    Ok(output.into_flattened())
}

pub fn compressed(point: &blst_p1_affine) -> [u8; G1_BYTES] {
    let mut bytes = [0; G1_BYTES];
    // SAFETY: blst reads one point and writes G1_BYTES bytes.
    unsafe { blst_p1_affine_compress(bytes.as_mut_ptr(), point) };
    bytes
}

fn scalar(bytes: &[u8; 32]) -> Result<blst_fr> {
    let words = bytes.as_chunks().0;
    let l = std::array::from_fn(|k| u64::from_le_bytes(words[k]));
    // Whether taking the order away borrows, worked out with no branch on a limb.
    let borrow = |borrow: i128, (limb, taken): (u64, u64)| {
        (i128::from(limb) - i128::from(taken) + borrow) >> 64
    };
    if std::iter::zip(l, ORDER).fold(0, borrow) == 0 {
        return Err(Error("a scalar is not below the group's order"));
    }
    Ok(blst_fr { l })
}
