//! What library functions read, write and return.

/// What a function does, for one whose body is not at hand. A function with no model may change
/// all that it can reach. Arguments count from 0.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Model {
    /// Its result depends only on its arguments and on what it reads.
    pub pure: bool,
    /// Arguments whose targets it reads.
    pub reads: Vec<u8>,
    /// It may read any memory, as gcc's `pure` allows.
    pub reads_anything: bool,
    pub writes: Vec<Write>,
    /// Arguments that it may keep or store, so that later calls can reach their targets.
    pub keeps: Vec<u8>,
    /// It may change all that it can reach: it calls back, or owns memory that the caller sees.
    pub writes_anything: bool,
    pub sets_errno: bool,
    /// It does input or output, or otherwise acts on the world outside the program.
    pub io: bool,
    pub never_returns: bool,
    pub format: Option<Format>,
    pub returns: Returns,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Write {
    pub arg: u8,
    /// The argument that bounds the bytes written. `None` means anywhere in the object.
    pub size: Option<u8>,
    pub with: Contents,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Contents {
    Unknown,
    /// Exactly `size` bytes from this argument's target.
    CopyOf(u8),
    /// Exactly `size` bytes, each this argument.
    Byte(u8),
}

/// Which argument is a format. The arguments after it are read, or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Format {
    /// Writes them only if the format may hold `%n`.
    Print(u8),
    Scan(u8),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Returns {
    #[default]
    Unknown,
    Arg(u8),
    /// Null, or a pointer into this argument's target.
    Within(u8),
    /// An integer in this range, where its type can hold it.
    Range(i64, i64),
    /// Null, or a new object.
    Allocation { zeroed: bool },
    ErrnoAddress,
}

/// The model of a standard or POSIX function.
pub fn model(_name: &str) -> Option<&'static Model> {
    None
}
