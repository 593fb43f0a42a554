//! The loops that use vector instructions which the machine may lack, chosen at run time.
//!
//! Each has a portable twin that gives the same results. Loads and stores here stay within the
//! slices that they are given.
#![allow(unsafe_code)]

use bt_core::host::AgentIndex;

use super::sieve::{BLOCK, Sieve};

/// Proof that this machine has the instructions.
#[derive(Clone, Copy)]
pub(super) struct Vectors(Proof);

impl Vectors {
    pub fn detect() -> Option<Self> {
        Self::all().last()
    }
}

/// For each set of eight agents, the shuffle that moves their indices to the front.
#[cfg(any(target_arch = "x86_64", all(target_arch = "wasm32", target_feature = "simd128")))]
static SHUFFLES: [[u8; 16]; 256] = {
    let (mut table, mut set) = ([[0; 16]; 256], 0);
    while set < 256 {
        let (mut agent, mut kept) = (0, 0);
        while agent < 8 {
            if set >> agent & 1 == 1 {
                table[set][2 * kept] = 2 * agent;
                table[set][2 * kept + 1] = 2 * agent + 1;
                kept += 1;
            }
            agent += 1;
        }
        set += 1;
    }
    table
};

/// For each eight agents of a block: the position of the first, how many of `set` lie before it, and
/// the shuffle for them.
#[cfg(any(target_arch = "x86_64", all(target_arch = "wasm32", target_feature = "simd128")))]
#[inline(always)]
fn eights(set: u32) -> [(usize, usize, &'static [u8; 16]); BLOCK / 8] {
    [0, 8, 16, 24].map(|first| {
        let kept_before = (set & ((1 << first) - 1)).count_ones() as usize;
        (first, kept_before, &SHUFFLES[usize::from((set >> first) as u8)])
    })
}

cfg_select! {
    target_arch = "x86_64" => {
        use std::arch::x86_64::{
            _mm_loadu_si128, _mm_shuffle_epi8, _mm_storeu_si128, _mm256_cmpeq_epi8, _mm256_loadu_si256,
            _mm256_movemask_epi8, _mm256_set1_epi8, _mm512_loadu_si512, _mm512_maskz_compress_epi16,
            _mm512_storeu_si512,
        };

        #[derive(Clone, Copy, PartialEq)]
        enum Proof {
            Avx2,
            /// With VBMI2, which compresses a whole block in one instruction.
            Avx512,
        }

        impl Vectors {
            /// Each kind that this machine has, and the best last.
            pub fn all() -> impl Iterator<Item = Self> {
                let has_avx2 = is_x86_feature_detected!("avx2")
                    && is_x86_feature_detected!("bmi1")
                    && is_x86_feature_detected!("bmi2")
                    && is_x86_feature_detected!("popcnt");
                let has_avx512 = has_avx2
                    && is_x86_feature_detected!("avx512f")
                    && is_x86_feature_detected!("avx512bw")
                    && is_x86_feature_detected!("avx512dq")
                    && is_x86_feature_detected!("avx512vl")
                    && is_x86_feature_detected!("avx512vbmi2");
                [has_avx2.then_some(Self(Proof::Avx2)), has_avx512.then_some(Self(Proof::Avx512))].into_iter().flatten()
            }

            /// How many passes over a list cost as much as moving its agents one by one.
            #[inline(always)]
            pub fn cheap_passes(self) -> usize {
                if self.0 == Proof::Avx512 { 20 } else { 6 }
            }

            /// Runs `work`, which must be inlined to gain from the instructions. It gets `self` again
            /// as a constant, so that its loops do not ask which kind that is.
            #[inline]
            pub fn run<R>(self, work: impl FnOnce(Self) -> R) -> R {
                #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
                fn with_avx2<R>(work: impl FnOnce(Vectors) -> R) -> R {
                    work(Vectors(Proof::Avx2))
                }
                #[target_feature(enable = "avx2,bmi1,bmi2,popcnt,avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi2")]
                fn with_avx512<R>(work: impl FnOnce(Vectors) -> R) -> R {
                    work(Vectors(Proof::Avx512))
                }
                // SAFETY: `all` found the features.
                unsafe { if self.0 == Proof::Avx512 { with_avx512(work) } else { with_avx2(work) } }
            }
        }

        impl Sieve for Vectors {
            #[inline(always)]
            fn matches(self, replies: &[u8; BLOCK], wanted: u8) -> u32 {
                // SAFETY: `all` found the features, and the load is of exactly the array.
                unsafe {
                    let replies = _mm256_loadu_si256(replies.as_ptr().cast());
                    _mm256_movemask_epi8(_mm256_cmpeq_epi8(replies, _mm256_set1_epi8(wanted as i8))) as u32
                }
            }

            #[inline(always)]
            fn compress(self, agents: &[AgentIndex; BLOCK], set: u32, room: &mut [AgentIndex; BLOCK]) {
                if self.0 == Proof::Avx512 {
                    // SAFETY: `all` found the features, and each access is of exactly its array.
                    return unsafe {
                        let kept = _mm512_maskz_compress_epi16(set, _mm512_loadu_si512(agents.as_ptr().cast()));
                        _mm512_storeu_si512(room.as_mut_ptr().cast(), kept);
                    };
                }
                for (first, kept_before, shuffle) in eights(set) {
                    // SAFETY: `all` found the features. Each access is of eight indices, which
                    // begin at most at `first`.
                    unsafe {
                        let eight = _mm_loadu_si128(agents.as_ptr().add(first).cast());
                        let kept = _mm_shuffle_epi8(eight, _mm_loadu_si128(shuffle.as_ptr().cast()));
                        _mm_storeu_si128(room.as_mut_ptr().add(kept_before).cast(), kept);
                    }
                }
            }
        }
    }
    // A wasm module cannot ask for its instructions at run time, so they are chosen by the build.
    all(target_arch = "wasm32", target_feature = "simd128") => {
        use std::arch::wasm32::{u8x16_bitmask, u8x16_eq, u8x16_splat, u8x16_swizzle, v128_load, v128_store};

        type Proof = ();

        impl Vectors {
            pub fn all() -> impl Iterator<Item = Self> {
                std::iter::once(Self(()))
            }

            pub fn cheap_passes(self) -> usize {
                5
            }

            #[inline(always)]
            pub fn run<R>(self, work: impl FnOnce(Self) -> R) -> R {
                work(self)
            }
        }

        impl Sieve for Vectors {
            #[inline(always)]
            fn matches(self, replies: &[u8; BLOCK], wanted: u8) -> u32 {
                let [low, high] = [0, 16].map(|first| {
                    // SAFETY: the load is of one half of the array.
                    let half = unsafe { v128_load(replies.as_ptr().add(first).cast()) };
                    u32::from(u8x16_bitmask(u8x16_eq(half, u8x16_splat(wanted))))
                });
                high << 16 | low
            }

            #[inline(always)]
            fn compress(self, agents: &[AgentIndex; BLOCK], set: u32, room: &mut [AgentIndex; BLOCK]) {
                for (first, kept_before, shuffle) in eights(set) {
                    // SAFETY: each access is of eight indices, which begin at most at `first`.
                    unsafe {
                        let eight = v128_load(agents.as_ptr().add(first).cast());
                        let kept = u8x16_swizzle(eight, v128_load(shuffle.as_ptr().cast()));
                        v128_store(room.as_mut_ptr().add(kept_before).cast(), kept);
                    }
                }
            }
        }
    }
    _ => {
        type Proof = std::convert::Infallible;

        impl Vectors {
            pub fn all() -> impl Iterator<Item = Self> {
                std::iter::empty()
            }

            pub fn cheap_passes(self) -> usize {
                match self.0 {}
            }

            pub fn run<R>(self, _: impl FnOnce(Self) -> R) -> R {
                match self.0 {}
            }
        }

        impl Sieve for Vectors {
            fn matches(self, _: &[u8; BLOCK], _: u8) -> u32 {
                match self.0 {}
            }

            fn compress(self, _: &[AgentIndex; BLOCK], _: u32, _: &mut [AgentIndex; BLOCK]) {
                match self.0 {}
            }
        }
    }
}
