//! What lies outside one function: other functions' bodies and the contents of globals.

use std::sync::Arc;

use super::Function;
use crate::types::Symbol;
pub use crate::types::{Image, Relocation};

pub trait Program {
    /// The function's body, if the build has exactly one definition of it and that is not weak.
    fn function(&self, symbol: Symbol) -> Option<Arc<Function>>;

    /// The object's initial contents, under the same condition.
    fn image(&self, symbol: Symbol) -> Option<Arc<Image>>;

    /// Whether the user has given a model of this function, which then is not the library's.
    fn is_modelled_by_user(&self, _symbol: Symbol) -> bool {
        false
    }
}
