//! Shares work among the cores.

use std::sync::LazyLock;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::packed::Result;

/// Calls `fill(start, part)` for parts of `output` that hold `part_size` items.
///
/// A job of one part runs on the calling thread, so it never waits behind a large job.
pub fn fill_in_parts<T: Send>(
    output: &mut [T],
    part_size: usize,
    fill: impl Fn(usize, &mut [T]) -> Result<()> + Sync,
) -> Result<()> {
    if output.len() <= part_size {
        return fill(0, output);
    }
    output
        .par_chunks_mut(part_size)
        .enumerate()
        .try_for_each(|(number, part)| fill(number * part_size, part))
}

/// `job(0)` to `job(count - 1)`: on all cores if the job is large, else on the calling thread.
pub fn map<T: Send>(
    count: usize,
    is_large: bool,
    job: impl Fn(usize) -> Result<T> + Sync + Send,
) -> Result<Vec<T>> {
    if is_large {
        (0..count).into_par_iter().map(job).collect()
    } else {
        (0..count).map(job).collect()
    }
}

/// An index of up to this many slots is not built in the background, so a commit of a few records
/// never waits behind a merge.
pub const SMALL_INDEX: usize = 1 << 14;

/// Runs a part of a large build on threads of its own, which give way to calls that are served.
pub fn in_background<T: Send>(job: impl FnOnce() -> T + Send) -> T {
    static POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
        let builder = ThreadPoolBuilder::new().start_handler(|_| lower_priority());
        builder.build().ok()
    });
    match &*POOL {
        Some(pool) => pool.install(job),
        None => job(),
    }
}

/// Only on Linux is this the thread's own, and not that of its whole process.
fn lower_priority() {
    #[cfg(target_os = "linux")]
    // SAFETY: it takes no pointer. A refusal only costs speed.
    unsafe {
        libc::nice(5)
    };
}
