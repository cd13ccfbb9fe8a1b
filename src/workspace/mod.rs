

pub mod flags;
