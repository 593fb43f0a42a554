//! Compiles functions into executable memory, and frees that memory.
#![allow(unsafe_code)]

use std::fmt;
use std::sync::{Mutex, PoisonError};

use bt_core::{Plan, printable};
use cranelift_codegen::Context;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Linkage, Module, ModuleError, default_libcall_names};

use crate::emit::Links;
use crate::unit::Unit;

/// The name of each function holds this much of the tree's.
const LONGEST_TREE_NAME: usize = 64;

/// Why there is no native code.
#[derive(Clone, Debug)]
pub struct JitError(pub(crate) String);

impl fmt::Display for JitError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for JitError {}

impl From<ModuleError> for JitError {
    fn from(error: ModuleError) -> Self {
        use cranelift_codegen::CodegenError::{Regalloc, Verifier};
        Self(match error {
            ModuleError::Compilation(bug @ (Verifier(_) | Regalloc(_))) => {
                panic!("a bug in Pleach's JIT: {bug:?}")
            }
            ModuleError::Compilation(error) => {
                format!("Cranelift cannot compile this tree: {error}")
            }
            refusal => format!("the system refuses executable memory: {refusal}"),
        })
    }
}

/// How Cranelift is run. Tests vary this.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// Turn the optimizer off.
    pub unoptimized: bool,
    /// Turn on the verifier and the register allocator's checker.
    pub checked: bool,
    /// Cut even small trees into several functions.
    pub tiny_parts: bool,
}

impl Settings {
    pub(crate) fn host_isa(self) -> Result<OwnedTargetIsa, JitError> {
        let unsupported = |why| JitError(format!("Cranelift does not support this machine: {why}"));
        self.isa(cranelift_native::builder().map_err(unsupported)?)
    }

    pub(crate) fn isa(self, builder: isa::Builder) -> Result<OwnedTargetIsa, JitError> {
        let checked = if self.checked { "true" } else { "false" };
        let mut flags = settings::builder();
        for (name, value) in [
            ("opt_level", if self.unoptimized { "none" } else { "speed" }),
            ("enable_verifier", checked),
            ("regalloc_checker", checked),
            ("is_pic", "false"),
            ("use_colocated_libcalls", "false"),
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
            ("unwind_info", "false"),
        ] {
            flags.set(name, value).expect("Cranelift has this setting");
        }
        builder.finish(settings::Flags::new(flags)).map_err(|error| JitError(error.to_string()))
    }
}

/// Owns compiled functions, which stay callable exactly as long as this lives.
pub(crate) struct Code {
    /// Only `Drop` uses it; the lock is there because a module is not `Sync`.
    module: Mutex<Option<Box<JITModule>>>,
    addresses: Vec<usize>,
}

/// Cranelift calls this on processors that cannot round.
extern "C" fn floor(x: f64) -> f64 {
    x.floor()
}

impl Code {
    /// Compiles the functions that `fill` adds, which profilers will show as `pleach:{tree}:{name}`.
    pub fn compile<T>(
        plan: &Plan,
        links: &Links,
        settings: Settings,
        fill: impl FnOnce(&mut Unit<'_>) -> Result<T, JitError>,
    ) -> Result<(Self, T), JitError> {
        let isa = settings.host_isa()?;
        let mut builder = JITBuilder::with_isa(isa.clone(), default_libcall_names());
        builder.symbol("floor", floor as *const u8);
        // Made first, so that a failure frees what was defined before it.
        let mut code = Self {
            module: Mutex::new(Some(Box::new(JITModule::new(builder)))),
            addresses: Vec::new(),
        };
        let module = code
            .module
            .get_mut()
            .unwrap_or_else(PoisonError::into_inner)
            .as_mut()
            .expect("it was just made");

        let tree = printable(&plan.name[..plan.name.floor_char_boundary(LONGEST_TREE_NAME)]);
        let (mut context, mut ids) = (Context::new(), Vec::new());
        let mut define = |name, function: Function| {
            let id = module.declare_function(
                &format!("pleach:{tree}:{name}"),
                Linkage::Local,
                &function.signature,
            )?;
            context.clear();
            context.func = function;
            module.define_function(id, &mut context)?;
            ids.push(id);
            Ok(())
        };
        let mut unit = Unit::new(&*isa, plan.ir(), links, settings, &mut define);
        let (filled, entries) = (fill(&mut unit)?, unit.entries);
        module.finalize_definitions()?;
        let entries = entries.into_iter().map(|index| module.get_finalized_function(ids[index]));
        code.addresses = entries.map(|entry| entry.expose_provenance()).collect();
        Ok((code, filled))
    }

    /// The entry of the unit at `index`.
    pub fn function(&self, index: usize) -> *const () {
        std::ptr::with_exposed_provenance(self.addresses[index])
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        if let Some(module) = self.module.get_mut().unwrap_or_else(PoisonError::into_inner).take() {
            // SAFETY: functions are only called through a borrow of the value that owns this, so
            // none is running now and none will be called again.
            unsafe { module.free_memory() };
        }
    }
}
