//! Possible value analysis for C. The product is the `pva` binary; `docs/architecture.md` maps
//! these modules, each of which imports only from those declared before it.

mod source;

mod preprocess;

mod syntax;

mod types;

mod libc;

mod ssa;

mod lattice;

mod solver;

mod diff;

mod project;

mod workspace;

mod render;

mod server;

mod cli;

pub use cli::run;

#[doc(hidden)]
pub mod oracle;

#[cfg(feature = "fuzz")]
#[doc(hidden)]
pub mod fuzz;
