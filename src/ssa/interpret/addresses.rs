//! Where objects lie in the address space.
//!
//! Each object starts in the middle of a window of addresses far larger than itself. An address
//! therefore tells which object it was derived from, even after a trip through an integer or
//! through bytes, and an overrun never lands in a neighbour.

/// Where an object that a run allocates lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    Stack,
    Heap,
}

/// Each pool numbers its objects apart, so two runs that differ in their locals still agree on
/// the addresses of globals and allocations.
#[derive(Clone, Copy)]
pub(super) enum Pool {
    Shared,
    Own(Region),
}

/// A window's number ends in this many bits that name its pool. Zero is for small integers.
const POOL_BITS: u32 = 2;

#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub pointer_bits: u32,
    window_bits: u32,
}

impl Layout {
    pub fn new(pointer_bits: u32) -> Self {
        Self { pointer_bits, window_bits: pointer_bits / 2 + if pointer_bits > 16 { 2 } else { 1 } }
    }

    /// Addresses stay positive when read as signed, where there is a bit to spare.
    pub fn objects_per_pool(self) -> u64 {
        1 << (self.pointer_bits - u32::from(self.pointer_bits > 16) - self.window_bits - POOL_BITS)
    }

    /// With so few addresses, a 16-bit machine also takes the windows of small integers, but the first.
    pub fn shared_objects(self) -> u64 {
        let own = self.objects_per_pool();
        if self.pointer_bits > 16 { own } else { 2 * own - 1 }
    }

    pub fn largest_object(self) -> u64 {
        self.half_window() - 1
    }

    pub fn start(self, pool: Pool, index: u64) -> u64 {
        let window = match index.checked_sub(self.objects_per_pool()) {
            Some(surplus) => (surplus + 1) << POOL_BITS,
            None => index << POOL_BITS | pool.tag(),
        };
        window << self.window_bits | self.half_window()
    }

    pub fn index_in(self, pool: Pool, address: u64) -> Option<u64> {
        let window = address >> self.window_bits;
        let (tag, index) = (window % (1 << POOL_BITS), window >> POOL_BITS);
        match pool {
            Pool::Shared if tag == 0 && self.pointer_bits <= 16 => {
                Some(self.objects_per_pool() + index.checked_sub(1)?)
            }
            _ => (tag == pool.tag()).then_some(index),
        }
    }

    pub fn base(self, address: u64) -> u64 {
        address >> self.window_bits << self.window_bits | self.half_window()
    }

    pub fn offset(self, address: u64) -> i64 {
        address.wrapping_sub(self.base(address)) as i64
    }

    fn half_window(self) -> u64 {
        1 << (self.window_bits - 1)
    }
}

impl Pool {
    fn tag(self) -> u64 {
        match self {
            Self::Shared => 1,
            Self::Own(Region::Heap) => 2,
            Self::Own(Region::Stack) => 3,
        }
    }
}
