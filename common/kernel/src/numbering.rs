//! Numbers the words of a segment's documents, and gives each occurrence its location.

use std::collections::HashMap;

const FIELD_BREAK: &[u8] = b"|";

/// The distinct words, and for each occurrence its word's number and its location.
pub type Numbered<'a> = (Vec<&'a [u8]>, Vec<u8>, Vec<u8>);

pub fn number_words<'a>(documents: &[&'a [u8]], field_jump: u32) -> Numbered<'a> {
    let (mut vocabulary, mut numbers, mut locations) = Numbered::default();
    // Its hash is keyed, so no text can be made to collide.
    let mut known = HashMap::new();
    for document in documents {
        let mut next = None::<u32>;
        for word in document.split(|&byte| byte == b' ') {
            if word == FIELD_BREAK {
                next = next.map(|next| next.wrapping_add(field_jump).wrapping_sub(1));
            } else if !word.is_empty() {
                let number = known.entry(word).or_insert_with(|| {
                    vocabulary.push(word);
                    vocabulary.len() as u32 - 1
                });
                let location = next.unwrap_or(0);
                numbers.extend(number.to_le_bytes());
                locations.extend(location.to_le_bytes());
                next = Some(location.wrapping_add(1));
            }
        }
    }
    (vocabulary, numbers, locations)
}
