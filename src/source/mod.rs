//! Text, spans, encodings, and open buffers over files.

mod display;
mod encoding;
mod files;
mod span;
mod support;
mod text;
mod watch;

pub use display::{cut, printable};
pub use encoding::{Encoding, decode};
pub use files::{Files, MAX_FILE_BYTES, ReadError};
pub use span::{FileId, Span};
pub use support::{Cancel, Cancelled, Fingerprint, Name, fingerprint, lock, with_stack};
pub(crate) use support::{Table, define_id};
pub use text::{Change, Columns, Position, Text};
