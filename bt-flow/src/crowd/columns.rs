//! Runs a kernel without native code, one operation at a time for many agents.
//!
//! Each register holds one word for each agent of a chunk. Choosing an instruction is paid once for
//! the chunk, and the loop over the agents has no branch, so the Rust compiler vectorizes it.

use bt_core::host::{Column, Columns, Members};
use bt_core::ir::{Binary, Comparison, Expr, FloatOp, IntOp, Ir, Unary, next_fraction};
use bt_interp::{binary, unary};

use super::kernel::look_up;
use super::vector::Vectors;

/// The agents in a register. The registers of a kernel should fit in the first-level cache.
pub(super) const CHUNK: usize = 256;

pub(super) type Register = usize;

/// The integers from `low` to `low + span`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub low: i64,
    pub span: u64,
}

impl Interval {
    #[inline(always)]
    fn contains(self, value: i64) -> bool {
        value.wrapping_sub(self.low) as u64 <= self.span
    }
}

/// What an instruction computes for each agent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Value {
    Word(i64),
    /// One of [`ColumnProgram::ambient`].
    Ambient(usize),
    Load(Column),
    /// Advances the generator in this column.
    Random(Column),
    Unary(Unary, Register),
    Binary(Binary, Register, Register),
    WithWord(Binary, Register, i64),
    Within(Register, Interval),
    Select([Register; 3]),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Instruction {
    /// The register is none of those that the value reads.
    Compute(Register, Value),
    Store(Column, Register),
    Fill(Column, i64),
}

/// What a reply is made of.
#[derive(Clone, Copy, Debug)]
pub(super) enum Input {
    Column(Column),
    Register(Register),
}

#[derive(Debug)]
pub(super) enum Verdict {
    /// The second reply if the input is in the interval, and otherwise the first.
    Within(Input, Interval, [u8; 2]),
    Table(Input, u32, Box<[u8]>),
    /// A table for a column of bytes, which needs no check of its bounds.
    Bytes(Column, Box<[u8; 256]>),
}

#[derive(Debug)]
pub(super) struct ColumnProgram {
    pub instructions: Vec<Instruction>,
    pub verdict: Option<Verdict>,
    pub registers: usize,
    /// What it reads of the clock and the world.
    pub ambient: Vec<Expr>,
}

impl ColumnProgram {
    /// Whether it only stores constants and tests one column, each of which is one tight loop.
    pub fn computes_nothing(&self) -> bool {
        self.registers == 0
    }

    pub fn run(
        &self,
        columns: &mut Columns<'_>,
        members: Members<'_>,
        mut registers: Registers<'_>,
        replies: &mut [u8],
    ) {
        let step = if self.registers == 0 { replies.len() } else { CHUNK };
        for (first, replies) in (0..).step_by(step).zip(replies.chunks_mut(step)) {
            let members = members.part(first..first + replies.len());
            for instruction in &self.instructions {
                match *instruction {
                    Instruction::Compute(register, Value::Ambient(read)) => {
                        let word = (registers.read_ambient)(&self.ambient[read]);
                        registers.words[register][..replies.len()].fill(word);
                    }
                    Instruction::Compute(register, value) => {
                        registers.compute(register, value, columns, members)
                    }
                    Instruction::Store(column, from) => {
                        store(columns, column, members, &registers.words[from])
                    }
                    Instruction::Fill(column, word) => fill(columns, column, members, word),
                }
            }
            match self.verdict {
                None => {}
                Some(Verdict::Within(input, interval, choices)) => {
                    registers.reply(input, columns, members, replies, move |value| {
                        interval.contains(value).into()
                    });
                    if choices != [0, 1] {
                        replies.iter_mut().for_each(|reply| {
                            *reply = if *reply == 0 { choices[0] } else { choices[1] }
                        });
                    }
                }
                Some(Verdict::Table(input, first, ref table)) => {
                    let table = &**table;
                    registers.reply(input, columns, members, replies, move |value| {
                        look_up(table, first, value)
                    });
                }
                Some(Verdict::Bytes(column, ref table)) => {
                    let table = &**table;
                    load(columns, column, members, replies, move |value| {
                        table[usize::from(value as u8)]
                    });
                }
            }
        }
    }
}

// Each of these is a function of its own, so that its loop has the processor's registers to itself.

#[inline(never)]
fn load<T>(
    columns: &Columns<'_>,
    column: Column,
    members: Members<'_>,
    results: &mut [T],
    convert: impl Fn(i64) -> T,
) {
    columns.load(column, members, results, convert);
}

#[inline(never)]
fn store(columns: &mut Columns<'_>, column: Column, members: Members<'_>, words: &[i64]) {
    columns.store(column, members, words.iter().copied());
}

#[inline(never)]
fn fill(columns: &mut Columns<'_>, column: Column, members: Members<'_>, word: i64) {
    columns.store(column, members, members.indices().iter().map(|_| word));
}

/// What a program computes with.
pub(super) struct Registers<'a> {
    /// As many as the program needs, each of [`CHUNK`] words.
    pub words: &'a mut [Vec<i64>],
    pub vectors: Option<Vectors>,
    pub ir: &'a Ir,
    pub read_ambient: &'a dyn Fn(&Expr) -> i64,
}

impl Registers<'_> {
    #[inline(always)]
    fn with_vectors(&self, work: impl FnOnce()) {
        match self.vectors {
            Some(vectors) => vectors.run(
                #[inline(always)]
                |_| work(),
            ),
            None => work(),
        }
    }

    fn compute(
        &mut self,
        register: Register,
        value: Value,
        columns: &mut Columns<'_>,
        members: Members<'_>,
    ) {
        let mut taken = std::mem::take(&mut self.words[register]);
        let results = &mut taken[..members.indices().len()];
        match value {
            Value::Load(column) => load(columns, column, members, results, |word| word),
            Value::Random(column) => {
                load(columns, column, members, results, |word| word);
                let draw = |word: &mut i64| {
                    let mut generator = *word as u64;
                    *word = next_fraction(&mut generator).to_bits() as i64;
                    generator as i64
                };
                columns.store(column, members, results.iter_mut().map(draw));
            }
            _ => self.with_vectors(
                #[inline(always)]
                || calculate(value, self.ir, self.words, results),
            ),
        }
        self.words[register] = taken;
    }

    #[inline(always)]
    fn reply(
        &self,
        input: Input,
        columns: &Columns<'_>,
        members: Members<'_>,
        replies: &mut [u8],
        convert: impl Fn(i64) -> u8,
    ) {
        match input {
            Input::Column(column) => load(columns, column, members, replies, convert),
            Input::Register(from) => self.with_vectors(
                #[inline(always)]
                || map(replies, &self.words[from], convert),
            ),
        }
    }
}

// These loops must be inlined to use the vectors that their caller found. In wasm nothing is found at
// run time, and V8 keeps the variables of a large function's loops in memory.

#[cfg_attr(target_family = "wasm", inline(never))]
#[cfg_attr(not(target_family = "wasm"), inline(always))]
fn map<T>(results: &mut [T], words: &[i64], convert: impl Fn(i64) -> T) {
    for (result, &word) in results.iter_mut().zip(words) {
        *result = convert(word);
    }
}

#[cfg_attr(target_family = "wasm", inline(never))]
#[cfg_attr(not(target_family = "wasm"), inline(always))]
fn combine(results: &mut [i64], left: &[i64], right: &[i64], op: impl Fn() -> Binary) {
    for (result, (&a, &b)) in results.iter_mut().zip(left.iter().zip(right)) {
        *result = binary(op(), a, b);
    }
}

#[cfg_attr(target_family = "wasm", inline(never))]
#[cfg_attr(not(target_family = "wasm"), inline(always))]
fn select(results: &mut [i64], tests: &[i64], then: &[i64], otherwise: &[i64]) {
    let arms = then.iter().zip(otherwise);
    for ((result, &test), (&then, &otherwise)) in results.iter_mut().zip(tests).zip(arms) {
        *result = std::hint::select_unpredictable(test != 0, then, otherwise);
    }
}

/// Runs `$body` with `$op` as a closure that gives a constant, so that each operator gets a loop without a match in it.
/// One that is not listed shares a loop that has the match.
macro_rules! for_each_operator {
    ($op:ident, $body:expr, $($known:expr),*) => {
        $(if $op == $known {
            let $op = || $known;
            $body
        } else)* {
            let $op = || $op;
            $body
        }
    };
}

macro_rules! for_each_binary {
    ($op:ident, $body:expr) => {{
        use Binary::{CompareFloats, CompareInts, Float, Int};
        use Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
        for_each_operator!(
            $op,
            $body,
            Int(IntOp::Add),
            Int(IntOp::Subtract),
            Int(IntOp::Multiply),
            Int(IntOp::Min),
            Int(IntOp::Max),
            Int(IntOp::And),
            Int(IntOp::Or),
            Int(IntOp::Xor),
            Float(FloatOp::Add),
            Float(FloatOp::Subtract),
            Float(FloatOp::Multiply),
            Float(FloatOp::Divide),
            Float(FloatOp::Min),
            Float(FloatOp::Max),
            CompareInts(Equal),
            CompareInts(NotEqual),
            CompareInts(Less),
            CompareInts(LessOrEqual),
            CompareInts(Greater),
            CompareInts(GreaterOrEqual),
            CompareFloats(Equal),
            CompareFloats(NotEqual),
            CompareFloats(Less),
            CompareFloats(LessOrEqual),
            CompareFloats(Greater),
            CompareFloats(GreaterOrEqual)
        )
    }};
}

/// Computes a value that needs no agent's memory.
#[inline(always)]
fn calculate(value: Value, ir: &Ir, registers: &[Vec<i64>], results: &mut [i64]) {
    match value {
        Value::Ambient(_) | Value::Load(_) | Value::Random(_) => {
            unreachable!("this value needs more than registers")
        }
        Value::Word(word) => results.fill(word),
        Value::Unary(op, from) => for_each_operator!(
            op,
            map(
                results,
                &registers[from],
                #[inline(always)]
                |word| unary(op(), word, ir)
            ),
            Unary::IntNegate,
            Unary::IntAbs,
            Unary::IntToFloat,
            Unary::FloatNegate,
            Unary::FloatAbs,
            Unary::Sqrt,
            Unary::Floor
        ),
        Value::Binary(op, left, right) => {
            for_each_binary!(op, combine(results, &registers[left], &registers[right], op))
        }
        Value::WithWord(op, left, right) => {
            for_each_binary!(
                op,
                map(
                    results,
                    &registers[left],
                    #[inline(always)]
                    |word| binary(op(), word, right)
                )
            )
        }
        Value::Within(from, interval) => {
            map(results, &registers[from], |word| interval.contains(word).into())
        }
        Value::Select([test, then, otherwise]) => {
            select(results, &registers[test], &registers[then], &registers[otherwise])
        }
    }
}
