//! The interface of the JIT, for builds without one: all that would make code fails.
#![allow(missing_docs)]

use std::convert::Infallible;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use bt_core::host::native::Aftermath;
use bt_core::host::{Agent, AgentArrays, Members, Panic};
use bt_core::ir::{Ir, NodeId};
use bt_core::{Bound, Context, Environment, Status};
use bt_flow::crowd::{Backend, Stages, Tails};

#[derive(Clone, Debug)]
pub struct JitError;

impl fmt::Display for JitError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match cfg!(feature = "jit") {
            true => "this platform cannot run generated code",
            false => "Pleach was built without its `jit` feature",
        })
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    pub unoptimized: bool,
    pub checked: bool,
    pub tiny_parts: bool,
}

#[derive(Debug)]
pub struct Listing {
    pub name: String,
    pub cranelift_ir: String,
    pub code: Vec<u8>,
    pub labels: Vec<(usize, String)>,
}

pub fn listings<B, W>(_: &Bound<B, W>, _: Settings, _: Option<&str>, _: bool) -> Result<Vec<Listing>, JitError> {
    Err(JitError)
}

pub fn size_of_tree(_: &Ir) -> usize {
    0
}

pub struct Native<B, W>(Infallible, PhantomData<fn(B, W)>);

pub type NativeCrowd<B, W> = Native<B, W>;

impl<B, W: Environment> Native<B, W> {
    pub fn new(_: Arc<Bound<B, W>>, _: Settings) -> Result<Self, JitError> {
        Err(JitError)
    }

    pub fn prepare(&self, _: bool) -> Result<(), JitError> {
        match self.0 {}
    }

    pub fn tick(&self, _: &mut Context<'_, W::Borrowed<'_>>, _: Agent<'_, B>) -> (Status, Aftermath) {
        match self.0 {}
    }

    pub fn halt(&self, _: &mut Context<'_, W::Borrowed<'_>>, _: Agent<'_, B>) {
        match self.0 {}
    }

    pub fn tick_each(
        &self,
        _: &mut Context<'_, W::Borrowed<'_>>,
        _: &mut AgentArrays<'_, B>,
        _: Members<'_>,
        _: &mut [Status],
    ) -> Option<Panic> {
        match self.0 {}
    }

    pub fn for_crowds(&self) -> Result<Option<Self>, JitError> {
        match self.0 {}
    }

    pub fn stages(&self) -> &Stages {
        match self.0 {}
    }
}

impl<B, W: Environment> Backend<B, W> for Native<B, W> {
    fn halt_path(&self, _: &mut Context<'_, W::Borrowed<'_>>, _: Agent<'_, B>, _: NodeId, _: NodeId) {
        match self.0 {}
    }

    fn run_sorting_kernel(&self, _: usize, _: &mut Context<'_, W::Borrowed<'_>>, _: &mut AgentArrays<'_, B>, _: Tails<'_>) {
        match self.0 {}
    }

    fn run_kernel(
        &self,
        _: usize,
        _: &mut Context<'_, W::Borrowed<'_>>,
        _: &mut AgentArrays<'_, B>,
        _: Members<'_>,
        _: &mut [u8],
    ) -> Option<Panic> {
        match self.0 {}
    }
}
