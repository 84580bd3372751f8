//! The files that this code runs from. In another program's process, such as Python's, they are not the executable.

use std::path::PathBuf;
use std::sync::OnceLock;

static LIBRARY: OnceLock<PathBuf> = OnceLock::new();
static COMMAND: OnceLock<Vec<String>> = OnceLock::new();

/// States the shared `library` that holds this code, and the words that start the command line. It serves the Python package.
#[doc(hidden)]
pub fn set_host(library: PathBuf, command: Vec<String>) {
    LIBRARY.get_or_init(|| library);
    COMMAND.get_or_init(|| command);
}

/// The bytes of this very code. Linux still has an executable's file after a new build has replaced it.
pub(crate) fn code() -> std::io::Result<Vec<u8>> {
    match LIBRARY.get() {
        Some(library) => std::fs::read(library),
        None => std::fs::read("/proc/self/exe").or_else(|_| std::fs::read(std::env::current_exe()?)),
    }
}

/// The program and its first arguments by which another process runs the same command line.
pub(crate) fn command() -> std::io::Result<(PathBuf, &'static [String])> {
    match COMMAND.get().and_then(|words| words.split_first()) {
        Some((program, arguments)) => Ok((program.into(), arguments)),
        None => Ok((std::env::current_exe()?, &[])),
    }
}
