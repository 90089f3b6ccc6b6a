//! The keys of a piece's lists, and the address and mask that a key gives each entry.

use aes::cipher::{BlockCipherEncrypt, KeyInit};
use aes::{Aes256Enc, Block};

use crate::packed::{key, records, Error, Key, Result};

pub const LONGEST_PIECE: usize = 4;
const TOKEN_BYTES: usize = 12;

/// A word's secret token for each place in a piece.
pub type Tokens = [u8; LONGEST_PIECE * TOKEN_BYTES];

/// AES-256 on single blocks, used on distinct inputs as a PRF.
pub struct Prf(Aes256Enc);

impl Prf {
    pub fn new(key: &Key) -> Self {
        Self(Aes256Enc::new(key.into()))
    }

    pub fn at<const N: usize>(&self, inputs: [u128; N]) -> [u128; N] {
        let mut blocks = inputs.map(|input| Block::from(input.to_le_bytes()));
        self.0.encrypt_blocks(&mut blocks);
        blocks.map(|block| u128::from_le_bytes(block.into()))
    }

    /// Puts each input's value in its place. One call for many is several times as fast.
    pub fn apply(&self, blocks: &mut [[u8; 16]]) {
        self.0
            .encrypt_blocks(Block::cast_slice_from_core_mut(blocks));
    }
}

#[derive(Clone, Copy)]
pub enum Purpose {
    Once,
    More,
    OnceSlots,
    MoreSlots,
}

/// The XOR of each word's token for its place, in the upper 96 bits.
pub fn fingerprint<'a>(words: impl Iterator<Item = &'a Tokens>) -> u128 {
    words.enumerate().fold(0, |sum, (place, tokens)| {
        let mut wide = [0; 16];
        wide[4..].copy_from_slice(&tokens[place * TOKEN_BYTES..][..TOKEN_BYTES]);
        sum ^ u128::from_le_bytes(wide)
    })
}

pub fn list_key(secret: &Prf, fingerprint: u128, words: usize, purpose: Purpose) -> Key {
    let mut key = key_input(fingerprint, words, purpose);
    secret.apply(key.as_chunks_mut().0);
    key
}

/// The two blocks whose values under the segment's secret are a list's key.
pub fn key_input(fingerprint: u128, words: usize, purpose: Purpose) -> Key {
    let input = fingerprint | (words as u128) << 16 | (purpose as u128) << 8;
    let mut key = Key::default();
    key[..16].copy_from_slice(&input.to_le_bytes());
    key[16..].copy_from_slice(&(input | 1).to_le_bytes());
    key
}

pub fn piece_keys(secret: &[u8], tokens: &[u8]) -> Result<Vec<u8>> {
    let (secret, words) = (Prf::new(key(secret)?), records(tokens)?);
    if !(1..=LONGEST_PIECE).contains(&words.len()) {
        return Err(Error("a piece has one to four words"));
    }
    let piece = fingerprint(words.iter());
    let keys = [
        Purpose::Once,
        Purpose::More,
        Purpose::OnceSlots,
        Purpose::MoreSlots,
    ]
    .map(|purpose| list_key(&secret, piece, words.len(), purpose));
    Ok(keys.concat())
}
