//! Writing a file whole or not at all.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::terminal::{Failure, Outcome, unplaced_error};

/// Puts `bytes` at `path`. If that fails, a file that was there is as it was.
pub fn replace(path: &Path, bytes: &[u8]) -> Outcome {
    write_whole(path, bytes).map_err(|cause| cannot_write(path, cause))
}

pub fn cannot_write(path: &Path, cause: io::Error) -> Failure {
    match cause.kind() {
        io::ErrorKind::BrokenPipe => Failure::Output(cause),
        _ => unplaced_error(format!("cannot write `{}`: {cause}", path.display())).into(),
    }
}

/// Refuses to write at `path` if that is one of the files `others`.
pub fn keep_apart<'a>(path: &Path, others: impl IntoIterator<Item = &'a PathBuf>) -> Outcome {
    let Ok(target) = fs::canonicalize(path) else { return Ok(()) };
    if others.into_iter().any(|other| fs::canonicalize(other).is_ok_and(|other| other == target)) {
        return Err(cannot_write(path, io::Error::other("this command also uses that file")));
    }
    Ok(())
}

fn write_whole(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    match &old {
        // A device or a pipe must not be renamed over.
        Some(old) if !old.is_file() => return fs::write(path, bytes),
        Some(old) if old.permissions().readonly() => {
            return Err(io::Error::other("it is read-only"));
        }
        _ => {}
    }
    // A link keeps pointing at its file.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let create = |path: &Path| fs::File::create_new(path);
    let folder = path.parent().unwrap_or(&path);
    let mut draft = tempfile::Builder::new().prefix(".pleach").make_in(folder, create)?;
    if let Some(old) = old {
        draft.as_file().set_permissions(old.permissions())?;
    }
    draft.as_file_mut().write_all(bytes)?;
    draft.as_file().sync_all()?;
    draft.persist(&path).map(drop).map_err(|failed| failed.error)
}
