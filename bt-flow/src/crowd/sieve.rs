//! Picks the agents with one reply out of a block, on any machine.

use bt_core::host::AgentIndex;

/// How many agents the loops take at a time. Their slices must be this much longer than is used.
pub(super) const BLOCK: usize = 32;

pub(super) trait Sieve: Copy {
    /// A bit for each of `replies` that is `wanted`.
    fn matches(self, replies: &[u8; BLOCK], wanted: u8) -> u32;

    /// Puts the `agents` whose bit is in `set` at the start of `room`, and may change the rest of it.
    fn compress(self, agents: &[AgentIndex; BLOCK], set: u32, room: &mut [AgentIndex; BLOCK]);

    /// Whether any of `replies` is `wanted`.
    #[inline(always)]
    fn finds(self, replies: &[[u8; BLOCK]], wanted: u8) -> bool {
        let mut any = 0;
        for block in replies {
            any |= self.matches(block, wanted);
        }
        any != 0
    }
}

/// The sieve of machines without vector instructions. It compares eight replies in one word.
#[derive(Clone, Copy)]
pub(super) struct Words;

impl Sieve for Words {
    #[inline(always)]
    fn matches(self, replies: &[u8; BLOCK], wanted: u8) -> u32 {
        const LOW_BITS: u64 = u64::from_ne_bytes([0x7f; 8]);
        /// Multiplying by this gathers the top bits of the eight bytes in the top byte.
        const GATHER: u64 = 0x0002_0408_1020_4081;
        u32::from_le_bytes(std::array::from_fn(|word| {
            let differences =
                u64::from_le_bytes(replies.as_chunks().0[word]) ^ u64::from_ne_bytes([wanted; 8]);
            // The sum carries into the top bit of each byte whose low bits are not all zero.
            let equal = !(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS);
            (equal.wrapping_mul(GATHER) >> 56) as u8
        }))
    }

    #[inline(always)]
    fn compress(self, agents: &[AgentIndex; BLOCK], set: u32, room: &mut [AgentIndex; BLOCK]) {
        if set == u32::MAX {
            return *room = *agents;
        }
        // The remainders change nothing, but spare the checks of bounds.
        for (place, position) in positions(set.into()).enumerate() {
            room[place % BLOCK] = agents[position % BLOCK];
        }
    }

    /// Here a branch costs less than a comparison, so this stops at the first that it finds.
    #[inline(always)]
    fn finds(self, replies: &[[u8; BLOCK]], wanted: u8) -> bool {
        replies.iter().any(|block| self.matches(block, wanted) != 0)
    }
}

/// The positions of the bits that are set.
#[inline(always)]
pub(super) fn positions(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_tell_every_byte_from_its_neighbors() {
        for (wanted, other) in (0..=u8::MAX).flat_map(|a| (0..=u8::MAX).map(move |b| (a, b))) {
            let replies = std::array::from_fn(|at| if at % 3 == 0 { wanted } else { other });
            let expected = if wanted == other { u32::MAX } else { 0x4924_9249 };
            assert_eq!(Words.matches(&replies, wanted), expected, "{wanted} among {other}");
        }
    }
}
