//! Checked views of packed arguments, so that bad bytes give an error and never a panic.

/// Says what is wrong with the arguments, without quoting them.
#[derive(Debug, Clone, Copy)]
pub struct Error(pub &'static str);

pub type Result<T> = std::result::Result<T, Error>;
pub type Key = [u8; 32];

pub fn records<const N: usize>(packed: &[u8]) -> Result<&[[u8; N]]> {
    match packed.as_chunks() {
        (whole, []) => Ok(whole),
        _ => Err(Error("an argument ends within a record")),
    }
}

pub fn entry<T>(table: &[T], index: u32) -> Result<&T> {
    table
        .get(index as usize)
        .ok_or(Error("an index is past the end of its table"))
}

pub fn key(bytes: &[u8]) -> Result<&Key> {
    bytes
        .try_into()
        .map_err(|_| Error("a key has the wrong length"))
}

pub fn integers(packed: &[u8]) -> Result<Vec<u32>> {
    let values = records(packed)?.iter();
    Ok(values.map(|&value| u32::from_le_bytes(value)).collect())
}

pub fn require_lengths(agree: bool) -> Result<()> {
    agree
        .then_some(())
        .ok_or(Error("the arguments differ in length"))
}
