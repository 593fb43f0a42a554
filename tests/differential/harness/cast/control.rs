//! Custom control nodes: one that steps at random, and one that never returns.

use pleach::{Children, Control, Diagnostic, Memory, NodeContext, Prompt, Setup, Status, Step};

use super::super::board::Board;
use super::super::generate::mix;
use super::super::stage::{Call, Stage, actor, log};
use super::{MEMORIES, nap};

pub struct Roam {
    mock: usize,
    children: Children,
    memory: Memory,
    rechecks: bool,
    cleanup: Option<usize>,
}

impl Roam {
    pub fn new(mock: usize, setup: &mut Setup<'_, '_>) -> Result<Self, Diagnostic> {
        let memory = MEMORIES.iter().find(|(name, _)| Some(*name) == setup.text("memory"));
        let cleanup =
            setup.has("cleanup").then(|| setup.literal::<usize>("cleanup")).transpose()?;
        Ok(Self {
            mock,
            children: setup.children(),
            memory: memory.map_or(Memory::Run, |&(_, memory)| memory),
            rechecks: !setup.has("lazy"),
            cleanup: cleanup.map(|child| child % setup.children().count()),
        })
    }

    /// A random number that depends on all that the node can see.
    fn roll(
        &self,
        (sign, told): (char, usize),
        state: &mut u16,
        board: &Board,
        cx: &mut NodeContext<'_, Stage<'_>>,
    ) -> usize {
        let running = (0..self.children.count()).map(|child| self.children.is_running(child, cx));
        let start = (told as u64) << 16 | u64::from(*state);
        let seen = running.fold(start, |seen, runs| seen.rotate_left(1) ^ u64::from(runs));
        log(cx, board, Call { mock: self.mock, sign: Some(sign), answer: None, seen });
        let roll = mix(seen ^ actor(cx).draw());
        *state = (roll >> 48) as u16;
        roll as u32 as usize
    }
}

impl Control<Board, Stage<'static>> for Roam {
    type State = u16;

    fn step(
        &self,
        prompt: Prompt,
        state: &mut u16,
        board: &mut Board,
        cx: &mut NodeContext<'_, Stage<'_>>,
    ) -> Step {
        let told = match prompt {
            Prompt::Entered => 0,
            Prompt::Resumed => 1,
            Prompt::WasReset(child) => 8 * child + 2,
            Prompt::Returned(child, status) => 8 * child + 4 + status as usize,
            _ => unreachable!("no step asks for {prompt:?}"),
        };
        let roll = self.roll(('*', told), state, board, cx);
        let (child, is_first) = (roll / 16 % self.children.count(), told < 2);
        nap(self.mock, cx);
        match (roll % 16, prompt) {
            (0..3, _) => Step::Reset(child),
            (3..8, _) => Step::Tick(child),
            (8..14, _) if is_first => Step::Tick(child),
            (8..10, Prompt::Returned(_, status)) => Step::Return(status),
            (10..14, _) => Step::Return(Status::Running),
            _ => Step::Return(Status::from_code(roll as u32 >> 16)),
        }
    }

    fn halted(
        &self,
        state: &mut u16,
        board: &mut Board,
        cx: &mut NodeContext<'_, Stage<'_>>,
    ) -> bool {
        !self.roll(('!', 0), state, board, cx).is_multiple_of(4)
    }

    fn memory(&self) -> Memory {
        self.memory
    }

    fn rechecks(&self) -> bool {
        self.rechecks
    }

    fn cleanup_child(&self) -> Option<usize> {
        self.cleanup
    }
}

pub struct Spin {
    /// Whether it resets its first child after one tick, which counts as just one visit each time.
    pub resets: bool,
}

impl Control<Board, Stage<'static>> for Spin {
    type State = ();

    fn step(
        &self,
        prompt: Prompt,
        (): &mut (),
        _: &mut Board,
        _: &mut NodeContext<'_, Stage<'_>>,
    ) -> Step {
        match prompt {
            Prompt::Returned(..) | Prompt::WasReset(_) if self.resets => Step::Reset(0),
            _ => Step::Tick(0),
        }
    }
}
