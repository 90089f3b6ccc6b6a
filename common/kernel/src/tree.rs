//! The Merkle tree over an index's pages: what a read must fetch, and the check of what came.

use blake2b_simd::many::{hash_many, HashManyJob};
use blake2b_simd::Params;

use crate::jobs::fill_in_parts;
use crate::packed::{records, require_lengths, Error, Result};

pub const PAGE_BYTES: usize = 1024;
const DIGEST_BYTES: usize = 32;
const FANOUT: u64 = (PAGE_BYTES / DIGEST_BYTES) as u64;
const PAGE: u64 = PAGE_BYTES as u64;
const PAGES_PER_PART: usize = 1024;

pub type Page = [u8; PAGE_BYTES];
type Digest = [u8; DIGEST_BYTES];

pub fn digest(bytes: &[u8]) -> Digest {
    let mut digest = Digest::default();
    digest.copy_from_slice(blake2b().hash(bytes).as_bytes());
    digest
}

pub fn page_digests(pages: &[u8]) -> Result<Vec<u8>> {
    Ok(digests(records(pages)?)?.into_flattened())
}

/// The pages under some ranges, and the nodes above them.
pub struct Paths {
    leaves: u64,
    offsets: Vec<u64>,
    length: u64,
    /// Rising numbers within each level, from the leaves to the level below the top.
    levels: Vec<Vec<u64>>,
}

impl Paths {
    pub fn new(leaves: u32, offsets: &[u8], length: u32) -> Result<Self> {
        let (leaves, length) = (u64::from(leaves), u64::from(length));
        let offsets = records(offsets)?.iter();
        let offsets: Vec<_> = offsets.map(|&each| u64::from_le_bytes(each)).collect();
        let is_outside = |offset: &u64| offset.saturating_add(length) > leaves * PAGE;
        if !(1..=PAGE).contains(&length) || offsets.iter().any(is_outside) {
            return Err(Error("a range is not within the pages"));
        }
        let ends = |offset: &u64| [offset / PAGE, (offset + length - 1) / PAGE];
        let mut level: Vec<_> = offsets.iter().flat_map(ends).collect();
        level.dedup();
        level.sort_unstable();
        let (mut levels, mut width) = (Vec::new(), leaves);
        while levels.len() < 2 || width > 1 {
            level.dedup();
            let parents = level.iter().map(|number| number / FANOUT).collect();
            levels.push(std::mem::replace(&mut level, parents));
            width = width.div_ceil(FANOUT);
        }
        Ok(Self {
            leaves,
            offsets,
            length,
            levels,
        })
    }

    /// A node of the lowest level stands before its leaves. The higher levels follow all those.
    pub fn stored_offsets(&self) -> Vec<u8> {
        let mut offsets = Vec::new();
        let (mut start, mut width) = (0, self.leaves);
        for (height, level) in self.levels.iter().enumerate() {
            let stored = |number: &u64| match height {
                0 => number + number / FANOUT + 1,
                1 => number * (FANOUT + 1),
                _ => start + number,
            };
            offsets.extend(level.iter().flat_map(|n| (stored(n) * PAGE).to_le_bytes()));
            (start, width) = (start + width, width.div_ceil(FANOUT));
        }
        offsets
    }

    /// The bytes of the ranges, if every page has the digest that its parent gives.
    pub fn check(&self, pages: &[u8], top: &[u8]) -> Result<Vec<u8>> {
        let (stored, top) = (records::<PAGE_BYTES>(pages)?, records(top)?);
        let count: usize = self.levels.iter().map(Vec::len).sum();
        require_lengths(stored.len() == count && top.len() == 1)?;
        let mut digests = digests(stored)?.into_iter();
        let mut end = 0;
        for (height, level) in self.levels.iter().enumerate() {
            end += level.len();
            let is_highest = height + 1 == self.levels.len();
            let parents = if is_highest { top } else { &stored[end..] };
            let families = level.chunk_by(|one, next| one / FANOUT == next / FANOUT);
            for (children, parent) in families.zip(parents) {
                let expected = parent.as_chunks::<DIGEST_BYTES>().0;
                for (child, digest) in children.iter().zip(&mut digests) {
                    if digest != expected[(child % FANOUT) as usize] {
                        return Err(Error("a page differs from its digest"));
                    }
                }
            }
        }
        let mut output = Vec::with_capacity(self.offsets.len() * self.length as usize);
        for offset in &self.offsets {
            let place = self.levels[0].partition_point(|&number| number < offset / PAGE);
            let start = place * PAGE_BYTES + (offset % PAGE) as usize;
            output.extend_from_slice(&pages[start..][..self.length as usize]);
        }
        Ok(output)
    }
}

fn digests(pages: &[Page]) -> Result<Vec<Digest>> {
    let params = blake2b();
    let mut output = vec![Digest::default(); pages.len()];
    fill_in_parts(&mut output, PAGES_PER_PART, |start, part| {
        let own = pages[start..][..part.len()].iter();
        let mut jobs: Vec<_> = own.map(|page| HashManyJob::new(&params, page)).collect();
        hash_many(&mut jobs);
        for (digest, job) in part.iter_mut().zip(&jobs) {
            digest.copy_from_slice(job.to_hash().as_bytes());
        }
        Ok(())
    })?;
    Ok(output)
}

fn blake2b() -> Params {
    let mut params = Params::new();
    params.hash_length(DIGEST_BYTES);
    params
}
