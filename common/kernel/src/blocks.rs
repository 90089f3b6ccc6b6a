//! Labelling, sealing, finding and opening the blocks of inverted lists.

use aes::Aes256Enc;
use aes_gcm::aead::consts::U12;
use aes_gcm::{AeadInOut, AesGcm, KeyInit, Nonce};

use crate::jobs::fill_in_parts;
use crate::links::Prf;
use crate::packed::{entry, records, require_lengths, rows, Error, Key, Result};

const PAYLOAD_BYTES: usize = 480;
const TAG_BYTES: usize = 16;
const BLOCK_BYTES: usize = PAYLOAD_BYTES + TAG_BYTES;
const SALT_BYTES: usize = 15;
const BLOCKS_PER_PART: usize = 1024;

type Aead = AesGcm<Aes256Enc, U12>;
type Label = [u8; 8];
/// (list, block number).
type Block = [u32; 2];
/// (list, start, length), in bytes of the list.
type Span = [u32; 3];

pub fn block_keys(list_keys: &[u8], salt: &[u8]) -> Result<(Vec<u8>, Vec<u8>)> {
    if salt.len() != SALT_BYTES {
        return Err(Error("the salt has the wrong length"));
    }
    let input = |counter| std::array::from_fn(|i| salt.get(i).copied().unwrap_or(counter));
    let (mut label_keys, mut seal_keys) = (Vec::new(), Vec::new());
    for list_key in records(list_keys)? {
        let prf = Prf::new(list_key);
        label_keys.extend(
            [0, 1]
                .map(|counter| prf.encipher(input(counter)))
                .as_flattened(),
        );
        seal_keys.extend(
            [2, 3]
                .map(|counter| prf.encipher(input(counter)))
                .as_flattened(),
        );
    }
    Ok((label_keys, seal_keys))
}

pub fn block_labels(label_keys: &[u8], blocks: &[u8]) -> Result<Vec<u8>> {
    let label = |prf: &Prf, _, number| Ok(prf.at(number, 0));
    let labels: Vec<Label> = map_blocks(label_keys, &rows(blocks)?, [0; 8], Prf::new, label)?;
    Ok(labels.into_flattened())
}

pub fn seal_blocks(seal_keys: &[u8], blocks: &[u8], payloads: &[u8]) -> Result<Vec<u8>> {
    let blocks = rows(blocks)?;
    let payloads = records::<PAYLOAD_BYTES>(payloads)?;
    require_lengths(blocks.len() == payloads.len())?;
    let seal = |aead: &Aead, k: usize, number| {
        let mut block = [0; BLOCK_BYTES];
        let (body, tag) = block.split_at_mut(PAYLOAD_BYTES);
        body.copy_from_slice(&payloads[k]);
        let sealed = aead.encrypt_inout_detached(&nonce(number), &[], body.into());
        tag.copy_from_slice(&sealed.map_err(|_| Error("a block cannot be sealed"))?);
        Ok(block)
    };
    Ok(map_blocks(seal_keys, &blocks, [0; BLOCK_BYTES], aead, seal)?.into_flattened())
}

pub fn find_blocks(labels: &[u8], label_keys: &[u8], spans: &[u8]) -> Result<Vec<u8>> {
    let labels = records(labels)?;
    let find = |prf: &Prf, _, number| {
        let slot = slot_of(labels, u64::from_le_bytes(prf.at(number, 0)));
        Ok(slot.map_or(-1, |slot| slot as i64).to_le_bytes())
    };
    let blocks = blocks_under(&rows(spans)?, labels.len())?;
    Ok(map_blocks(label_keys, &blocks, [0; 8], Prf::new, find)?.into_flattened())
}

pub fn open_spans(seal_keys: &[u8], spans: &[u8], sealed: &[u8]) -> Result<Vec<u8>> {
    let spans = rows(spans)?;
    let sealed = records::<BLOCK_BYTES>(sealed)?;
    let blocks = blocks_under(&spans, sealed.len())?;
    require_lengths(blocks.len() == sealed.len())?;
    let open = |aead: &Aead, k: usize, number| {
        let (mut payload, mut tag) = ([0; PAYLOAD_BYTES], [0; TAG_BYTES]);
        payload.copy_from_slice(&sealed[k][..PAYLOAD_BYTES]);
        tag.copy_from_slice(&sealed[k][PAYLOAD_BYTES..]);
        aead.decrypt_inout_detached(
            &nonce(number),
            &[],
            payload[..].as_mut().into(),
            &tag.into(),
        )
        .map_err(|_| Error("a block fails its authentication"))?;
        Ok(payload)
    };
    let opened = map_blocks(seal_keys, &blocks, [0; PAYLOAD_BYTES], aead, open)?.into_flattened();

    // A span's blocks lie in a row in `opened`. Its first may be the last of the span before.
    let mut output = Vec::with_capacity(opened.len());
    let mut used: usize = 0;
    for span @ &[list, start, length] in spans.iter().filter(|[_, _, length]| *length > 0) {
        let numbers = block_numbers(span);
        let is_shared = used > 0 && blocks[used - 1] == [list, numbers.start];
        let first = used - usize::from(is_shared);
        let at = first * PAYLOAD_BYTES + start as usize % PAYLOAD_BYTES;
        output.extend_from_slice(&opened[at..at + length as usize]);
        used = first + numbers.len();
    }
    Ok(output)
}

/// `each(cipher, k, block number)` for the k-th block, keying the cipher once for a run of one list.
fn map_blocks<Cipher, T: Clone + Send>(
    keys: &[u8],
    blocks: &[Block],
    blank: T,
    keyed: impl Fn(&Key) -> Cipher + Sync,
    each: impl Fn(&Cipher, usize, u32) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let keys = records(keys)?;
    let mut output = vec![blank; blocks.len()];
    fill_in_parts(&mut output, BLOCKS_PER_PART, |start, part| {
        let mut k = start;
        for of_list in blocks[start..start + part.len()].chunk_by(|one, next| one[0] == next[0]) {
            let cipher = keyed(entry(keys, of_list[0][0])?);
            for &[_, number] in of_list {
                part[k - start] = each(&cipher, k, number)?;
                k += 1;
            }
        }
        Ok(())
    })?;
    Ok(output)
}

fn aead(key: &Key) -> Aead {
    Aead::new(key.into())
}

fn nonce(number: u32) -> Nonce<U12> {
    let mut nonce = Nonce::default();
    nonce[..4].copy_from_slice(&number.to_le_bytes());
    nonce
}

fn block_numbers(&[_, start, length]: &Span) -> std::ops::Range<u32> {
    let end = (u64::from(start) + u64::from(length)).div_ceil(PAYLOAD_BYTES as u64) as u32;
    let first = start / PAYLOAD_BYTES as u32;
    first..if length == 0 { first } else { end }
}

fn blocks_under(spans: &[Span], stored: usize) -> Result<Vec<Block>> {
    if spans.iter().any(|span| block_numbers(span).len() > stored) {
        return Err(Error("a span is longer than all the blocks together"));
    }
    let blocks_of = |span: &Span| {
        let list = span[0];
        block_numbers(span).map(move |number| [list, number])
    };
    let mut blocks: Vec<_> = spans.iter().flat_map(blocks_of).collect();
    blocks.dedup();
    Ok(blocks)
}

/// Labels are uniform, so a few guesses from the value come close and save most cache misses.
fn slot_of(labels: &[Label], label: u64) -> Option<usize> {
    const GUESSES: usize = 3;
    const NEARBY: usize = 16;
    let last = labels.len().checked_sub(1)?;
    let value = |each: &Label| u64::from_le_bytes(*each);
    let mut slot: usize = 0;
    for _ in 0..GUESSES {
        let distance = i128::from(label) - i128::from(value(&labels[slot]));
        let step = (distance * labels.len() as i128) >> 64;
        slot = slot.saturating_add_signed(step as isize).min(last);
    }
    let start = slot.saturating_sub(NEARBY);
    let nearby = &labels[start..=(slot + NEARBY).min(last)];
    match nearby.binary_search_by_key(&label, value) {
        Ok(place) => Some(start + place),
        Err(_) => labels.binary_search_by_key(&label, value).ok(),
    }
}
