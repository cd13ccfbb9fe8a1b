//! The lattice's laws, what the normal form gives, and that it never changes a value.

mod examples;
mod laws;
mod soundness;
