//! Where an index's pages come from: a buffer, or a function that fetches them.

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::memory::prefetch;
use crate::packed::{Error, Result};
use crate::tree::{Checked, Paths, PAGE_BYTES};

const PAGES_AHEAD: usize = 4;
const CACHE_LINE: usize = 64;

/// (leaves, top node, source of pages).
pub type Tree<'py> = (u32, PyBackedBytes, Bound<'py, PyAny>);

/// Gets the pages at once, and lets `job` see them only when they are checked.
pub fn read<T: Send>(
    (_, top, source): &Tree,
    paths: &Paths,
    job: impl FnOnce(Checked) -> Result<T> + Send,
) -> PyResult<T> {
    let (py, offsets) = (source.py(), paths.stored_offsets());
    let checked = |pages: &[u8]| job(paths.check(pages, top)?);
    if source.is_callable() {
        let packed: Vec<_> = offsets.iter().flat_map(|at| at.to_le_bytes()).collect();
        let pages: PyBackedBytes = source.call1((packed,))?.extract()?;
        return Ok(over(py, offsets.len(), || checked(&pages))?);
    }
    let buffer = PyBuffer::get(source)?;
    Ok(over(py, offsets.len(), || {
        checked(&copied(&buffer, &offsets)?)
    })?)
}

/// Keeps the GIL for a few pages, which take less time than handing it over.
pub fn over<T: Send>(py: Python, pages: usize, job: impl FnOnce() -> T + Send) -> T {
    if pages > 64 {
        py.detach(job)
    } else {
        job()
    }
}

/// A copy, since a mapped file could change between its check and its use.
fn copied(buffer: &PyBuffer<u8>, offsets: &[u64]) -> Result<Vec<u8>> {
    let fits = |offset: &u64| offset + PAGE_BYTES as u64 <= buffer.len_bytes() as u64;
    if !buffer.is_c_contiguous() || !offsets.iter().all(fits) {
        return Err(Error("a page is not within the buffer"));
    }
    let mut pages = Vec::<u8>::with_capacity(offsets.len() * PAGE_BYTES);
    let start = buffer.buf_ptr().cast::<u8>();
    for (place, &offset) in offsets.iter().enumerate() {
        if let Some(&ahead) = offsets.get(place + PAGES_AHEAD) {
            let lines = (0..PAGE_BYTES).step_by(CACHE_LINE);
            lines.for_each(|line| prefetch(start.wrapping_add(ahead as usize + line)));
        }
        // SAFETY: the page is within the buffer, which stays valid until it is dropped, and
        // `pages` has room for it.
        unsafe {
            let end = pages.len();
            (start.add(offset as usize)).copy_to(pages.as_mut_ptr().add(end), PAGE_BYTES);
            pages.set_len(end + PAGE_BYTES);
        }
    }
    Ok(pages)
}
