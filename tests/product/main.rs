//! Tests of the `pva` binary, through its command line and the Language Server Protocol.

mod cases;
mod command_line;
mod diff;
mod editing;
mod editor;
mod layers;
mod limits;
mod log;
mod projects;
mod protocol;
mod real_code;
mod saved_files;
mod server;
mod staleness;
mod strangers;
mod support;
mod tokens;
