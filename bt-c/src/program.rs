//! Builds a tree against a registry, for a back end.

use std::mem::MaybeUninit;
use std::sync::PoisonError;

use bt_host::{Program, Schema};
use pleach::{Backend, Options};

use crate::buffer::PleachBuffer;
use crate::error::{PleachResult, outside_leaves, unknown};
use crate::pointers::{create, destroy, required};
use crate::registry::PleachRegistry;
use crate::tree::PleachTree;

/// What runs a program.
pub type PleachBackend = i32;
/// The JIT where it can run, and otherwise the interpreter.
pub const PLEACH_BACKEND_AUTO: PleachBackend = 0;
/// Native code, or an error.
pub const PLEACH_BACKEND_JIT: PleachBackend = 1;
/// No generated code.
pub const PLEACH_BACKEND_INTERPRETER: PleachBackend = 2;

/// A tree that is ready to run. It never changes.
pub struct PleachProgram {
    pub(crate) program: Program,
    pub(crate) schema: Schema,
}

/// Checks `tree` against the struct and the leaves of `registry`, and prepares it to run.
#[unsafe(no_mangle)]
pub extern "C" fn pleach_program_new(
    tree: Option<&PleachTree>,
    registry: Option<&PleachRegistry>,
    backend: PleachBackend,
    out: Option<&mut MaybeUninit<*mut PleachProgram>>,
) -> PleachResult {
    create(out, || {
        let (tree, registry) = (required(tree, "tree")?, required(registry, "registry")?);
        let backend = match backend {
            PLEACH_BACKEND_AUTO => Backend::Auto,
            PLEACH_BACKEND_JIT => Backend::Jit,
            PLEACH_BACKEND_INTERPRETER => Backend::Interpreter,
            other => return Err(unknown("back end", other)),
        };
        let schema = registry.schema.clone();
        let leaves = registry.leaves.read().unwrap_or_else(PoisonError::into_inner);
        let program = Program::new(&tree.0, &leaves, Options::new(backend).schema(schema.clone()))?;
        Ok(PleachProgram { program, schema })
    })
}

/// Gives the back end that runs `program`: the JIT or the interpreter.
#[unsafe(no_mangle)]
pub extern "C" fn pleach_program_backend(
    program: Option<&PleachProgram>,
    out: Option<&mut MaybeUninit<PleachBackend>>,
) -> PleachResult {
    outside_leaves(|| {
        let is_native = required(program, "program")?.program.backend() == Backend::Jit;
        required(out, "out")?.write(if is_native {
            PLEACH_BACKEND_JIT
        } else {
            PLEACH_BACKEND_INTERPRETER
        });
        Ok(())
    })
}

/// Gives what loading and building warn of, as text that is empty if all is well.
#[unsafe(no_mangle)]
pub extern "C" fn pleach_program_warnings(
    program: Option<&PleachProgram>,
    out: Option<&mut MaybeUninit<PleachBuffer>>,
) -> PleachResult {
    let out = PleachBuffer::prepare(out);
    outside_leaves(|| {
        let warnings = required(program, "program")?.program.warnings();
        out?.fill(warnings.iter().map(|warning| warning.render(false) + "\n").collect::<String>());
        Ok(())
    })
}

/// Does now the compiling that the first `pleach_crowd_send` would, which takes about as long as
/// building the program did.
#[unsafe(no_mangle)]
pub extern "C" fn pleach_program_prepare_for_events(
    program: Option<&PleachProgram>,
) -> PleachResult {
    outside_leaves(|| Ok(required(program, "program")?.program.prepare_for_events()?))
}

/// Frees a program. Crowds that run it go on working.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_program_free(program: *mut PleachProgram) -> PleachResult {
    // SAFETY: the caller gives it up.
    unsafe { destroy(program) }
}
