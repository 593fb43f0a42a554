//! Where the generator's decisions come from.

/// A stream of choices. Bytes that have run out read as zeros, which make the simplest case.
pub enum Choices<'a> {
    Seeded(u64),
    Bytes(&'a [u8]),
}

/// One step of SplitMix64, so that a seed means the same case on every platform.
pub fn mix(state: u64) -> u64 {
    let mut word = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    for (shift, factor) in [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb)] {
        word = (word ^ word >> shift).wrapping_mul(factor);
    }
    word ^ word >> 31
}

impl Choices<'_> {
    pub fn below(&mut self, bound: usize) -> usize {
        let word = match self {
            Self::Seeded(state) => {
                *state = mix(*state);
                *state >> 16
            }
            Self::Bytes(bytes) => (0..if bound <= 256 { 1 } else { 4 })
                .fold(0, |word, _| word << 8 | bytes.split_off_first().map_or(0, |&b| b.into())),
        };
        (word % bound as u64) as usize
    }

    pub fn between(&mut self, least: usize, most: usize) -> usize {
        least + self.below(most - least + 1)
    }

    pub fn percent(&mut self, chance: usize) -> bool {
        self.below(100) + chance >= 100
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    /// From `least` to `most` items.
    pub fn list<T>(
        &mut self,
        least: usize,
        most: usize,
        mut item: impl FnMut(&mut Self) -> T,
    ) -> Vec<T> {
        (0..self.between(least, most)).map(|_| item(self)).collect()
    }
}
