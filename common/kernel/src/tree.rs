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
const OUTSIDE: Error = Error("a range is not within the pages");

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

/// Some leaves, and the nodes above them.
pub struct Paths {
    leaves: u64,
    /// Rising numbers within each level, from the leaves to the level below the top.
    levels: Vec<Vec<u64>>,
}

/// Leaves that descend from the top node.
pub struct Checked<'a> {
    numbers: &'a [u64],
    pages: &'a [Page],
}

impl<'a> Checked<'a> {
    pub fn leaf(&self, number: u64) -> &'a Page {
        &self.pages[self.numbers.partition_point(|&each| each < number)]
    }

    pub fn ranges(&self, offsets: &[u64], length: u32) -> Vec<u8> {
        let mut output = Vec::with_capacity(offsets.len() * length as usize);
        for offset in offsets {
            let place = self.numbers.partition_point(|&each| each < offset / PAGE);
            let rest = &self.pages[place..].as_flattened()[(offset % PAGE) as usize..];
            output.extend_from_slice(&rest[..length as usize]);
        }
        output
    }
}

impl Paths {
    pub fn of_ranges(leaves: u32, offsets: &[u64], length: u32) -> Result<Self> {
        if !(1..=PAGE).contains(&length.into()) {
            return Err(OUTSIDE);
        }
        let last = |offset: &u64| offset.saturating_add(u64::from(length) - 1);
        let ends = |offset: &u64| [offset / PAGE, last(offset) / PAGE];
        Self::new(leaves, offsets.iter().flat_map(ends).collect())
    }

    pub fn new(leaves: u32, mut level: Vec<u64>) -> Result<Self> {
        let leaves = u64::from(leaves);
        if level.iter().any(|&number| number >= leaves) {
            return Err(OUTSIDE);
        }
        level.dedup();
        level.sort_unstable();
        let (mut levels, mut width) = (Vec::new(), leaves);
        while levels.len() < 2 || width > 1 {
            level.dedup();
            let parents = level.iter().map(|number| number / FANOUT).collect();
            levels.push(std::mem::replace(&mut level, parents));
            width = width.div_ceil(FANOUT);
        }
        Ok(Self { leaves, levels })
    }

    /// A node of the lowest level stands before its leaves. The higher levels follow all those.
    pub fn stored_offsets(&self) -> Vec<u64> {
        let mut offsets = Vec::new();
        let (mut start, mut width) = (0, self.leaves);
        for (height, level) in self.levels.iter().enumerate() {
            let stored = |number: &u64| match height {
                0 => number + number / FANOUT + 1,
                1 => number * (FANOUT + 1),
                _ => start + number,
            };
            offsets.extend(level.iter().map(|number| stored(number) * PAGE));
            (start, width) = (start + width, width.div_ceil(FANOUT));
        }
        offsets
    }

    /// Every page must have the digest that its parent gives.
    pub fn check<'a>(&'a self, pages: &'a [u8], top: &[u8]) -> Result<Checked<'a>> {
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
        Ok(Checked {
            numbers: &self.levels[0],
            pages: stored,
        })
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
