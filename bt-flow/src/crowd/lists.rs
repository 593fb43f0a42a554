//! The list of agents of each stage, and the sorting that moves agents from one to others.
//!
//! Every index in a list came from the members that the batch was opened with, and is in one list
//! at a time. So each is below their bound, which lets the loops over a list go without checks, and
//! no list outgrows its room.
#![allow(unsafe_code)]

use std::ops::Range;

use bt_core::host::{AgentIndex, Members};

use super::route::{CURRENT, NOWHERE, Route, StageId, list_of};
use super::sieve::{BLOCK, Sieve, Words, positions};
use super::vector::Vectors;

/// With more replies than this, passes are not worth looking into.
const MOST_SAMPLED: usize = 24;

#[derive(Clone, Default)]
pub(super) struct Lists {
    /// Each list has room here for a whole batch, and for a block past its end.
    arena: Box<[AgentIndex]>,
    /// Where each list starts and ends.
    heads: Box<[u32]>,
    tails: Box<[u32]>,
    /// A bit for each stage that has work.
    pending: Box<[u64]>,
    /// For each block of the list that is being sorted, the agents that no pass has taken.
    left: Box<[u32]>,
    /// The tails that native code appends at, by reply.
    lent_tails: Box<[u32]>,
    room: usize,
    bound: usize,
    /// Whether the last batch was not finished, because something unwound out of it.
    is_open: bool,
}

impl Lists {
    pub fn with_room(stages: usize, agents: usize) -> Self {
        // An odd number of cache lines spreads the lists over the cache.
        let stride = ((agents.div_ceil(BLOCK) + 1) | 1) * BLOCK;
        let start = |list: usize| u32::try_from(list * stride).expect("batches are limited");
        let heads: Box<[_]> = (0..list_of(0) + stages).map(start).collect();
        Self {
            arena: vec![0; start(heads.len()) as usize].into(),
            tails: heads.clone(),
            heads,
            pending: vec![0; stages.div_ceil(64)].into(),
            left: vec![0; agents.div_ceil(BLOCK) + 1].into(),
            lent_tails: vec![0; 256].into(),
            room: agents,
            ..Self::default()
        }
    }

    /// Begins a batch, with all who are `due` at the first stage.
    pub fn open(&mut self, due: Members<'_>) {
        if std::mem::replace(&mut self.is_open, true) {
            self.tails.copy_from_slice(&self.heads);
        }
        let (agents, head) = (due.indices(), self.heads[list_of(0)] as usize);
        assert!(agents.len() <= self.room);
        self.bound = due.bound();
        self.arena[head..][..agents.len()].copy_from_slice(agents);
        self.tails[list_of(0)] += agents.len() as u32;
        self.mark(0);
    }

    #[inline]
    fn span(&self, list: usize) -> Range<usize> {
        self.heads[list] as usize..self.tails[list] as usize
    }

    /// The agents that were taken for the stage that is running.
    #[inline]
    pub fn current(&self) -> Members<'_> {
        // SAFETY: all that is between the head and the tail of a list was among the due.
        unsafe { Members::with_bound(&self.arena[self.span(CURRENT)], self.bound) }
    }

    #[inline]
    pub fn mark(&mut self, stage: StageId) {
        self.pending[usize::from(stage) / 64] |= 1 << (stage % 64);
    }

    /// Unmarks and gives the first stage with work from `from` on, or else the first of all. Going
    /// round like this lets the agents of a loop gather before its head runs again.
    #[inline]
    pub fn next_pending(&mut self, from: usize) -> Option<StageId> {
        let (word, later) = (from / 64, u64::MAX << (from % 64));
        let found = match self.pending.get(word).map(|bits| bits & later) {
            Some(bits @ 1..) => Some((word, bits)),
            _ => {
                let words = (word + 1..self.pending.len()).chain(0..self.pending.len());
                words.map(|word| (word, self.pending[word])).find(|&(_, bits)| bits != 0)
            }
        };
        self.is_open = found.is_some();
        let (word, bits) = found?;
        self.pending[word] &= !(1 << bits.trailing_zeros());
        Some((word * 64) as StageId + bits.trailing_zeros() as StageId)
    }

    /// Adds the agents of `stage` to the current ones.
    #[inline]
    pub fn take(&mut self, stage: StageId) {
        self.move_all(list_of(stage), CURRENT);
    }

    /// Moves all current agents to `stage`.
    #[inline]
    pub fn pass_on(&mut self, stage: StageId) {
        self.move_all(CURRENT, list_of(stage));
        self.mark(stage);
    }

    #[inline]
    fn move_all(&mut self, from: usize, to: usize) {
        if self.span(to).is_empty() {
            self.heads.swap(from, to);
            self.tails.swap(from, to);
        } else {
            let moved = self.span(from);
            self.arena.copy_within(moved.clone(), self.tails[to] as usize);
            self.tails[to] += moved.len() as u32;
            self.tails[from] = self.heads[from];
        }
    }

    /// Keeps the current agents for whose position `is_kept` holds.
    pub fn retain(&mut self, is_kept: impl Fn(usize) -> bool) {
        let span = self.span(CURRENT);
        self.clear_current();
        for (_, at) in span.enumerate().filter(|&(position, _)| is_kept(position)) {
            self.arena[self.tails[CURRENT] as usize] = self.arena[at];
            self.tails[CURRENT] += 1;
        }
    }

    #[inline]
    pub fn clear_current(&mut self) {
        self.tails[CURRENT] = self.heads[CURRENT];
    }

    /// Moves the current agents from position `first` on to the stages that their replies name.
    /// `replies` is by position too, and has room for a block past the end.
    #[inline]
    pub fn sort(&mut self, first: usize, replies: &[u8], route: &Route, vectors: Option<Vectors>) {
        let (span, replies) = (self.span(CURRENT), &replies[first..]);
        let source = span.start + first..span.end;
        self.tails[CURRENT] = source.start as u32;
        if source.is_empty() {
            return;
        }
        match (route.few(), vectors) {
            (Some(few), Some(vectors)) => vectors.run(
                #[inline(always)]
                |vectors| self.sort_by_passes(source, replies, few, vectors),
            ),
            (Some(few), None) => self.sort_without_vectors(source, replies, few),
            (None, _) => {
                self.tails[NOWHERE] = self.heads[NOWHERE];
                let vectors = vectors
                    .filter(|_| source.len() >= 2 * BLOCK && route.targets().len() <= MOST_SAMPLED);
                let sorted = vectors.is_some_and(|vectors| {
                    vectors.run(
                        #[inline(always)]
                        |vectors| self.sort_by_sample(source.clone(), replies, route, vectors),
                    )
                });
                if !sorted {
                    self.sort_one_by_one(source, replies, route.lists());
                }
                route.targets().iter().flatten().for_each(|&stage| self.mark_if_any(stage));
            }
        }
    }

    /// Takes a pass over `source` for each of the `few` replies.
    #[inline(always)]
    fn sort_by_passes(
        &mut self,
        source: Range<usize>,
        replies: &[u8],
        few: &[(u8, StageId)],
        sieve: impl Sieve,
    ) {
        let replies = &replies.as_chunks().0[..source.len().div_ceil(BLOCK)];
        for &(reply, stage) in few {
            // Many leaves seldom fail, and looking is far cheaper than a pass.
            if sieve.finds(replies, reply) {
                self.take_out(source.clone(), replies, reply, list_of(stage), sieve);
                self.mark_if_any(stage);
            }
        }
    }

    #[inline(never)]
    fn sort_without_vectors(
        &mut self,
        source: Range<usize>,
        replies: &[u8],
        few: &[(u8, StageId)],
    ) {
        self.sort_by_passes(source, replies, few, Words);
    }

    #[inline(always)]
    fn mark_if_any(&mut self, stage: StageId) {
        self.pending[usize::from(stage) / 64] |=
            u64::from(!self.span(list_of(stage)).is_empty()) << (stage % 64);
    }

    /// Has native code append each of the current agents to the list for its reply. No two replies
    /// of `route` may have the same stage.
    #[inline]
    pub fn lend_tails(&mut self, route: &Route, append: impl FnOnce(Tails<'_>)) {
        self.tails[NOWHERE] = self.heads[NOWHERE];
        let lists = || route.lists()[..route.targets().len()].iter().map(|&list| usize::from(list));
        for (lent, list) in self.lent_tails.iter_mut().zip(lists()) {
            *lent = self.tails[list];
        }
        append(Tails { replies: route.targets().len(), lists: self });
        for (reply, list) in lists().enumerate() {
            self.tails[list] = self.lent_tails[reply];
        }
        route.targets().iter().flatten().for_each(|&stage| self.mark_if_any(stage));
        self.clear_current();
    }

    #[inline(never)]
    fn sort_one_by_one(&mut self, source: Range<usize>, replies: &[u8], lists: &[u16; 256]) {
        const AT_ONCE: usize = 8;
        let (arena, tails) = (&mut *self.arena, &mut *self.tails);
        let (groups, rest) = replies[..source.len()].as_chunks::<AT_ONCE>();
        for (at, replies) in source.clone().step_by(AT_ONCE).zip(groups) {
            // Reading a tail waits for the addresses of earlier stores, and those of agents come
            // late. So all places of a group are claimed before any is filled.
            let agents: [_; AT_ONCE] = *arena[at..].first_chunk().expect("the group is whole");
            let mut places = [0; AT_ONCE];
            for (place, &reply) in places.iter_mut().zip(replies) {
                *place = claim(tails, lists, reply);
            }
            for (place, agent) in places.into_iter().zip(agents) {
                arena[place] = agent;
            }
        }
        for (at, &reply) in (source.end - rest.len()..).zip(rest) {
            arena[claim(tails, lists, reply)] = arena[at];
        }
    }

    /// Copies to `list` the agents of `source` that have `reply`.
    #[inline(always)]
    fn take_out(
        &mut self,
        source: Range<usize>,
        replies: &[[u8; BLOCK]],
        reply: u8,
        list: usize,
        sieve: impl Sieve,
    ) {
        let free = self.tails[list] as usize..self.heads[list] as usize + self.room + BLOCK;
        let whole_blocks = source.start..source.start + replies.len() * BLOCK;
        let [agents, room] =
            self.arena.get_disjoint_mut([whole_blocks, free]).expect("lists do not overlap");
        let (mut kept, mut set) = (0, 0);
        for (agents, replies) in agents.as_chunks().0.iter().zip(replies) {
            set = sieve.matches(replies, reply);
            sieve.compress(
                agents,
                set,
                room[kept..].first_chunk_mut().expect("a list has a block to spare"),
            );
            kept += set.count_ones() as usize;
        }
        // What lay past the end of the source came last, and is cut off again.
        let past_the_end = !(u32::MAX >> (replies.len() * BLOCK - source.len()));
        self.tails[list] += kept as u32 - (set & past_the_end).count_ones();
    }

    /// Takes a pass with vectors for each reply that a sample shows to be common, and then moves the
    /// agents that are left, unless going one by one looks cheaper.
    #[inline(always)]
    fn sort_by_sample(
        &mut self,
        source: Range<usize>,
        replies: &[u8],
        route: &Route,
        vectors: Vectors,
    ) -> bool {
        const SAMPLE: u32 = 2 * BLOCK as u32;
        // The unit of cost is one pass over one agent. An agent that passes have left over costs
        // twice as much to move as one in a list that is moved one by one.
        let cost_of_one = vectors.cheap_passes() as u32;
        let (count, blocks) = (source.len(), source.len().div_ceil(BLOCK));
        let reply_blocks = &replies.as_chunks::<BLOCK>().0[..blocks];
        let samples = [&reply_blocks[0], &reply_blocks[count / BLOCK / 2]];
        let (mut common, mut cost) = (0_u32, 0);
        for (reply, stage) in (0..=u8::MAX).zip(route.targets()) {
            let seen = vectors.matches(samples[0], reply).count_ones()
                + vectors.matches(samples[1], reply).count_ones();
            let (by_pass, as_stragglers) =
                (if stage.is_some() { SAMPLE } else { SAMPLE / 4 }, seen * 2 * cost_of_one);
            common |= u32::from(by_pass < as_stragglers) << reply;
            cost += by_pass.min(as_stragglers);
        }
        if cost > SAMPLE * cost_of_one {
            return false;
        }
        self.left[..blocks].fill(u32::MAX);
        (self.left[blocks - 1], self.left[blocks]) = (u32::MAX >> (blocks * BLOCK - count), 0);
        for reply in positions(common.into()) {
            for (replies, left) in reply_blocks.iter().zip(&mut self.left) {
                *left &= !vectors.matches(replies, reply as u8);
            }
            if let Some(stage) = route.targets()[reply] {
                self.take_out(source.clone(), reply_blocks, reply as u8, list_of(stage), vectors);
            }
        }
        let (arena, tails, left, lists) =
            (&mut *self.arena, &mut *self.tails, &self.left[..=blocks], route.lists());
        for (first, &[low, high]) in (0..).step_by(2 * BLOCK).zip(left.as_chunks().0) {
            for position in positions(u64::from(high) << BLOCK | u64::from(low)) {
                arena[claim(tails, lists, replies[first + position])] =
                    arena[source.start + first + position];
            }
        }
        true
    }
}

/// The current agents, and the lists that they go to.
pub struct Tails<'a> {
    lists: &'a mut Lists,
    replies: usize,
}

impl Tails<'_> {
    pub fn members(&self) -> Members<'_> {
        self.lists.current()
    }

    /// How many replies there are lists for.
    pub fn replies(&self) -> usize {
        self.replies
    }

    /// `(members, tails, arena)`. An agent is appended by storing its index at `arena[tails[reply]]`
    /// and adding 1 to that tail. That is in bounds if there is a list for the reply and each member
    /// is appended at most once. `arena[0]` is free for any use, and nothing else may be stored.
    pub fn addresses(&mut self) -> (*const AgentIndex, *mut u32, *mut AgentIndex) {
        let (arena, head) = (self.lists.arena.as_mut_ptr(), self.lists.heads[CURRENT] as usize);
        (arena.wrapping_add(head), self.lists.lent_tails.as_mut_ptr(), arena)
    }
}

/// The place at the end of the list for `reply`, which grows by one.
#[inline(always)]
fn claim(tails: &mut [u32], lists: &[u16; 256], reply: u8) -> usize {
    let tail = &mut tails[usize::from(lists[usize::from(reply)])];
    std::mem::replace(tail, *tail + 1) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_sorting_puts_each_agent_in_the_list_for_its_reply() {
        let mut generator = 0;
        for count in [1, 15, 16, 31, 32, 33, 64, 1000] {
            for (kinds, skew) in [(2, 1), (3, 40), (7, 1), (7, 300), (40, 1)] {
                let mut draw = || {
                    (bt_core::ir::next_fraction(&mut generator).powi(skew) * f64::from(kinds)) as u8
                };
                let replies: Vec<_> = (0..count + 5 + BLOCK).map(|_| draw()).collect();
                let indices: Vec<_> = (0..count as AgentIndex + 5).rev().collect();
                let route = Route::new((0..kinds).map(|reply| (reply != 1).then_some(reply)));
                for vectors in Vectors::all().map(Some).chain([None]) {
                    let mut lists = Lists::with_room(40, count + 5);
                    lists.open(Members::new(&indices));
                    lists.take(0);
                    lists.sort(5, &replies, &route, vectors);
                    assert_eq!(lists.current().indices(), &indices[..5]);
                    for stage in 0..kinds {
                        let agents = indices.iter().zip(&replies).skip(5);
                        let expected = agents
                            .filter(|&(_, &reply)| StageId::from(reply) == stage && stage != 1);
                        let expected: Vec<_> = expected.map(|(&agent, _)| agent).collect();
                        assert_eq!(lists.arena[lists.span(list_of(stage))], expected);
                    }
                }
            }
        }
    }
}
