//! An allocator that counts what each thread asks for.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

/// Past this, an allocation fails, so that a runaway test ends before the machine does.
const MOST_BYTES: usize = 1 << 30;

thread_local! {
    /// The bytes that this thread has asked for while it is being measured.
    static ASKED: Cell<Option<usize>> = const { Cell::new(None) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: it passes every call on to `System`, or reports that there is no memory.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ASKED.set(ASKED.get().map(|asked| asked + layout.size()));
        if ASKED.get() > Some(MOST_BYTES) {
            ASKED.set(None);
            return std::ptr::null_mut();
        }
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: `pointer` came from `System`, with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// All the bytes that `work` asks for on this thread, freed or not. It may ask for 1 GiB.
pub fn bytes_allocated(work: impl FnOnce()) -> usize {
    ASKED.set(Some(0));
    work();
    ASKED.take().expect("the work stayed within its memory")
}

#[test]
fn allocations_are_counted() {
    assert_eq!(bytes_allocated(|| drop(std::hint::black_box(vec![1_u8; 100]))), 100);
}
