//! Where one agent's state is kept.

/// What goes with the bytes that the back ends use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(C, packed(4))]
pub struct Header {
    /// The structure hash of the program that the bytes belong to, or 0 if there are none yet.
    pub(crate) hash: u64,
    /// Counts restarts, so that a token from before one is never current after it.
    pub(crate) generation: u32,
}

/// [`State`] or [`InlineState`].
pub trait AgentState: sealed::Storage {}

impl AgentState for State {}
impl<const N: usize> AgentState for InlineState<N> {}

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
pub struct State(Home);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
enum Home {
    // Both put the header in one place, so reading it takes no branch.
    Inline(Header, [u8; INLINE]),
    Heap(Header, Box<[u8]>),
}

const INLINE: usize = 16;

impl Default for State {
    fn default() -> Self {
        Self(Home::Inline(Header::default(), [0; INLINE]))
    }
}

impl sealed::Storage for State {
    #[inline]
    fn parts(&self) -> (Header, &[u8]) {
        match &self.0 {
            Home::Inline(header, bytes) => (*header, bytes),
            Home::Heap(header, bytes) => (*header, bytes),
        }
    }

    #[inline]
    fn parts_mut(&mut self) -> (&mut Header, &mut [u8]) {
        match &mut self.0 {
            Home::Inline(header, bytes) => (header, bytes),
            Home::Heap(header, bytes) => (header, bytes),
        }
    }

    fn clear(&mut self, size: usize) -> Result<(), usize> {
        let (header, _) = self.parts();
        self.0 = match size {
            ..=INLINE => Home::Inline(header, [0; INLINE]),
            _ => Home::Heap(header, vec![0; size].into()),
        };
        Ok(())
    }
}

/// A [`State`] that is `Copy` and never allocates, for trees whose
/// [`state_size`](crate::Program::state_size) is at most `N`. It takes 12 to 15 bytes more.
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
