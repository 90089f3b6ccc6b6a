//! The secrets that IndexGen derives for each word, document and point of the fill.

use blst::{blst_scalar, blst_scalar_from_le_bytes};

use crate::packed::{key, records, Error, Result};

const WIDE_BYTES: usize = 48;

pub fn derive_each(secret: &[u8], name: &[u8], values: &[&[u8]]) -> Result<Vec<u8>> {
    if name.len() > blake2b_simd::PERSONALBYTES {
        return Err(Error("a derivation's name is too long"));
    }
    let mut params = blake2b_simd::Params::new();
    params
        .hash_length(WIDE_BYTES)
        .key(key(secret)?)
        .personal(name);
    let mut derived = Vec::with_capacity(WIDE_BYTES * values.len());
    for value in values {
        derived.extend_from_slice(params.hash(value).as_bytes());
    }
    Ok(derived)
}

pub fn reduced(wide: &[u8]) -> Result<Vec<u8>> {
    let reduce = |bytes: &[u8; WIDE_BYTES]| {
        let mut scalar = blst_scalar::default();
        // SAFETY: blst reads WIDE_BYTES bytes and writes one scalar.
        if !unsafe { blst_scalar_from_le_bytes(&mut scalar, bytes.as_ptr(), WIDE_BYTES) } {
            scalar.b[0] = 1;
        }
        scalar.b
    };
    Ok(records(wide)?.iter().flat_map(reduce).collect())
}
