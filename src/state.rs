//! Where one agent's state is kept.

use smallvec::SmallVec;

/// What goes before the bytes that the back ends use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, packed)]
pub struct Header {
    /// The structure hash of the program that the bytes belong to, or 0 if there are none yet.
    pub(crate) hash: u64,
    /// Counts restarts, so that a token from before one is never current after it.
    pub(crate) generation: u32,
}

const HEADER: usize = size_of::<Header>();

/// [`State`] or [`InlineState`].
pub trait AgentState: sealed::Storage {}

impl<S: sealed::Storage> AgentState for S {}

pub(crate) mod sealed {
    use super::Header;

    pub trait Storage: Default {
        fn parts(&self) -> (Header, &[u8]);

        fn parts_mut(&mut self) -> (&mut Header, &mut [u8]);

        /// Zeroes the bytes and makes room for `size`, or returns how many there is room for.
        fn clear(&mut self, size: usize) -> Result<(), usize>;
    }
}

/// Where one agent is in its tree: a few plain bytes. A clone is a snapshot.
///
/// The default value suits any program, which starts it afresh. The state of a small tree lies in
/// the value itself, and a larger one on the heap.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State(SmallVec<[u8; 24]>);

impl Default for State {
    fn default() -> Self {
        Self(SmallVec::from_elem(0, HEADER))
    }
}

impl sealed::Storage for State {
    #[inline]
    fn parts(&self) -> (Header, &[u8]) {
        let (header, bytes) = self.0.split_at(HEADER);
        (*bytemuck::from_bytes(header), bytes)
    }

    #[inline]
    fn parts_mut(&mut self) -> (&mut Header, &mut [u8]) {
        let (header, bytes) = self.0.split_at_mut(HEADER);
        (bytemuck::from_bytes_mut(header), bytes)
    }

    fn clear(&mut self, size: usize) -> Result<(), usize> {
        self.0.truncate(HEADER);
        self.0.reserve_exact(size);
        self.0.resize(HEADER + size, 0);
        Ok(())
    }
}

/// A [`State`] that is `Copy` and never allocates, for trees whose
/// [`state_size`](crate::Program::state_size) is at most `N`. It takes 12 bytes more than that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct InlineState<const N: usize> {
    header: Header,
    bytes: [u8; N],
}

impl<const N: usize> Default for InlineState<N> {
    fn default() -> Self {
        Self { header: Header::default(), bytes: [0; N] }
    }
}

impl<const N: usize> sealed::Storage for InlineState<N> {
    #[inline]
    fn parts(&self) -> (Header, &[u8]) {
        (self.header, &self.bytes)
    }

    #[inline]
    fn parts_mut(&mut self) -> (&mut Header, &mut [u8]) {
        (&mut self.header, &mut self.bytes)
    }

    fn clear(&mut self, size: usize) -> Result<(), usize> {
        if size > N {
            return Err(N);
        }
        self.bytes = [0; N];
        Ok(())
    }
}
