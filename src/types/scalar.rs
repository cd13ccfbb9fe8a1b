//! Machine types and operators, with C's promotions already made explicit.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum FloatKind {
    F32,
    F64,
    /// The x87 extended format.
    F80,
    F128,
}

/// The type of a value that fits a register. A value is its bits, zero-extended to a `u128`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Scalar {
    /// `_Bool` and the result of a comparison: 0 or 1, and one byte in memory.
    Bool,
    /// 8, 16, 32, 64 or 128 bits.
    Int {
        bits: u8,
        signed: bool,
    },
    Float(FloatKind),
    Pointer {
        bits: u8,
    },
}

impl Scalar {
    pub const INT: Self = Self::signed(32);

    pub const fn signed(bits: u32) -> Self {
        Self::Int { bits: bits as u8, signed: true }
    }

    pub const fn unsigned(bits: u32) -> Self {
        Self::Int { bits: bits as u8, signed: false }
    }

    /// How many bits hold the value.
    pub fn bits(self) -> u32 {
        match self {
            Self::Bool => 1,
            Self::Int { bits, .. } | Self::Pointer { bits } => bits.into(),
            Self::Float(FloatKind::F32) => 32,
            Self::Float(FloatKind::F64) => 64,
            Self::Float(FloatKind::F80) => 80,
            Self::Float(FloatKind::F128) => 128,
        }
    }

    /// How many bytes a load or store touches.
    pub fn bytes(self) -> u32 {
        self.bits().div_ceil(8)
    }

    pub fn mask(self) -> u128 {
        u128::MAX >> (128 - self.bits())
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Self::Int { signed: true, .. })
    }

    pub fn is_int(self) -> bool {
        matches!(self, Self::Int { .. })
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::Float(_))
    }

    pub fn is_pointer(self) -> bool {
        matches!(self, Self::Pointer { .. })
    }

    /// Reads `value` as a two's complement number of this width, whatever the signedness.
    pub fn sign_extend(self, value: u128) -> i128 {
        let unused = 128 - self.bits();
        (value << unused) as i128 >> unused
    }
}

/// Both operands have the result's type, but a shift's count may be any integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum BinOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    Shl,
    Shr,
}

/// Both operands have one type, and the result is a [`Scalar::Bool`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum CmpOp {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl CmpOp {
    /// The same test with its operands swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Lt => Self::Gt,
            Self::Le => Self::Ge,
            Self::Gt => Self::Lt,
            Self::Ge => Self::Le,
            Self::Eq | Self::Ne => self,
        }
    }

    /// The test of integers that holds when this does not.
    pub fn opposite(self) -> Self {
        match self {
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Lt => Self::Ge,
            Self::Le => Self::Gt,
            Self::Gt => Self::Le,
            Self::Ge => Self::Lt,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum UnOp {
    Neg,
    /// `~` on an integer, `!` on a [`Scalar::Bool`].
    Not,
}
