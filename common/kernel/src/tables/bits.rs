//! Fields packed by the bit into a page, the lowest bit first.

use crate::packed::{Error, Result};
use crate::tree::{Page, PAGE_BYTES};

const PAST_THE_END: Error = Error("an entry runs past the end of its page");

pub fn low_bits(value: u128, bits: u32) -> u128 {
    value & u128::MAX.unbounded_shr(u128::BITS - bits)
}

/// Writes to a page of zeros. The caller has made sure of the room.
pub struct Writer<'a> {
    words: &'a mut [[u8; 8]],
    at: usize,
}

impl<'a> Writer<'a> {
    pub fn new(page: &'a mut Page) -> Self {
        let (words, _) = page.as_chunks_mut();
        Self { words, at: 0 }
    }

    pub fn put(&mut self, mut value: u128, bits: u32) {
        let mut at = self.at;
        while value != 0 {
            let (word, shift) = (&mut self.words[at / 64], at % 64);
            *word = (u64::from_le_bytes(*word) | (value as u64) << shift).to_le_bytes();
            value >>= 64 - shift;
            at += 64 - shift;
        }
        self.at += bits as usize;
    }

    /// That many zeros, and then a one.
    pub fn put_unary(&mut self, value: u32) {
        self.at += value as usize;
        self.put(1, 1);
    }
}

pub struct Reader<'a> {
    words: &'a [[u8; 8]],
    at: usize,
}

impl<'a> Reader<'a> {
    pub fn new(page: &'a Page) -> Self {
        let (words, _) = page.as_chunks();
        Self { words, at: 0 }
    }

    pub fn skip(&mut self, bits: u32) {
        self.at += bits as usize;
    }

    pub fn take(&mut self, bits: u32) -> Result<u128> {
        if self.at + bits as usize > 8 * PAGE_BYTES {
            return Err(PAST_THE_END);
        }
        let (mut value, mut taken) = (0, 0);
        while taken < bits as usize {
            let at = self.at + taken;
            value |= u128::from(self.rest_of_word(at)?) << taken;
            taken += 64 - at % 64;
        }
        self.skip(bits);
        Ok(low_bits(value, bits))
    }

    pub fn take_unary(&mut self) -> Result<u32> {
        let start = self.at;
        loop {
            let rest = self.rest_of_word(self.at)?;
            if rest != 0 {
                self.skip(rest.trailing_zeros() + 1);
                return Ok((self.at - start - 1) as u32);
            }
            self.at += 64 - self.at % 64;
        }
    }

    fn rest_of_word(&self, at: usize) -> Result<u64> {
        let word = self.words.get(at / 64).ok_or(PAST_THE_END)?;
        Ok(u64::from_le_bytes(*word) >> (at % 64))
    }
}
