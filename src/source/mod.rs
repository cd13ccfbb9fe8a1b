//! Text, spans, encodings, and open buffers over files.

mod span;
mod support;

pub use span::{FileId, Span};
pub use support::{Cancel, Cancelled, Fingerprint, Name, fingerprint, with_stack};
pub(crate) use support::{Table, define_id};
