//! Terms as Boolean circuits ("bit-blasting"), and the SAT solver that answers questions on them.
//!
//! To ask whether conditions can hold together, [`Blaster::require`] each, and then solve the
//! blaster's circuit. "No" is a proof. "Yes" may rest on a term that was left unknown.

mod blast;
mod circuit;

pub use blast::Blaster;
