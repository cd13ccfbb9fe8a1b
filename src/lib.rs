//! Possible value analysis for C. The product is the `pva` binary; `docs/architecture.md` maps
//! these modules, each of which imports only from those declared before it.

mod source;

mod preprocess;

mod syntax;

mod types;

mod libc;

mod ssa;

mod lattice;

mod sat;

mod solver;

mod diff;

mod project;

mod workspace;

mod findings;

mod explain;

mod render;

mod server;

mod cli;

pub use cli::run;

#[cfg(any(test, feature = "oracle"))]
#[doc(hidden)]
pub mod oracle;

#[cfg(feature = "fuzz")]
#[doc(hidden)]
pub mod fuzz;
