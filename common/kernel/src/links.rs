//! Links: short values that tie an occurrence to its neighbour, under the key of that pair of words.

use aes::cipher::{BlockCipherEncrypt, KeyInit};
use aes::Aes256Enc;

use crate::jobs::fill_in_parts;
use crate::packed::{entry, records, rows, Key, Result};

/// (out, in), as two little-endian u16.
pub type Link = [u8; 4];

const PAIRS_PER_PART: usize = 8192;

/// AES-256 on single blocks, used on distinct inputs as a PRF.
pub struct Prf(Aes256Enc);

impl Prf {
    pub fn new(key: &Key) -> Self {
        Self(Aes256Enc::new(key.into()))
    }

    /// The first `N` bytes of the value at (first, second).
    pub fn at<const N: usize>(&self, first: u32, second: u32) -> [u8; N] {
        let input = u128::from(first) | u128::from(second) << 32;
        let block = self.encipher(input.to_le_bytes());
        std::array::from_fn(|i| block[i])
    }

    pub fn encipher(&self, block: [u8; 16]) -> [u8; 16] {
        let mut block = block.into();
        self.0.encrypt_block(&mut block);
        block.into()
    }
}

pub fn link_key(link_seed: &Key, list_key: &Key) -> Key {
    let prf = Prf::new(link_seed);
    let mut key = *list_key;
    for half in key.as_chunks_mut().0 {
        *half = prf.encipher(*half);
    }
    key
}

pub fn link_values(link_seeds: &[u8], list_keys: &[u8], pairs: &[u8]) -> Result<Vec<u8>> {
    let (link_seeds, list_keys) = (records(link_seeds)?, records(list_keys)?);
    let pairs = rows::<4>(pairs)?;
    let mut output = vec![Link::default(); pairs.len()];
    fill_in_parts(&mut output, PAIRS_PER_PART, |start, part| {
        let pairs = &pairs[start..start + part.len()];
        let mut unfilled = part.iter_mut();
        for same_words in pairs.chunk_by(|one, next| one[..2] == next[..2]) {
            let [v, w, ..] = same_words[0];
            let prf = Prf::new(&link_key(entry(link_seeds, v)?, entry(list_keys, w)?));
            for (&[_, _, document, j], link) in same_words.iter().zip(&mut unfilled) {
                *link = prf.at(document, j);
            }
        }
        Ok(())
    })?;
    Ok(output.into_flattened())
}
