//! Room for large arrays that are used out of order.

/// With small pages, nearly every access to such an array also misses the TLB.
pub fn with_huge_pages<T>(capacity: usize) -> Vec<T> {
    let mut items = Vec::with_capacity(capacity);
    prefer_huge_pages(items.spare_capacity_mut());
    items
}

/// An empty vector in the same memory, if the types have one size. Fresh pages must be zeroed.
pub fn recycled<T, U>(items: Vec<T>) -> Vec<U> {
    items.into_iter().map_while(|_| None).collect()
}

/// Asks for the cache line of this address, which need not be valid.
#[cfg(target_arch = "x86_64")]
pub fn prefetch(address: *const u8) {
    use std::arch::x86_64::{_mm_prefetch, _MM_HINT_T0};
    // SAFETY: every x86-64 processor has SSE, and a prefetch neither reads nor faults.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) };
}

#[cfg(not(target_arch = "x86_64"))]
pub fn prefetch(_: *const u8) {}

#[cfg(target_os = "linux")]
fn prefer_huge_pages<T>(memory: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = memory.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let length = size_of_val(memory).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    // SAFETY: the range is empty or within `memory`, and this advice changes no content. A
    // refusal only costs speed.
    unsafe {
        libc::madvise(
            start.wrapping_add(skipped).cast(),
            length,
            libc::MADV_HUGEPAGE,
        )
    };
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages<T>(_: &mut [T]) {}
