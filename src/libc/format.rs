//! Reads the formats of `printf` and `scanf`.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Piece<'a> {
    Byte(u8),
    Conversion(Conversion<'a>),
}

/// The parts of `%-8.3ld`: flags `-`, width 8, precision 3, length `l` and letter `d`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Conversion<'a> {
    /// From the `%` to the letter.
    pub text: &'a [u8],
    pub flags: &'a [u8],
    pub width: Count,
    pub precision: Option<Count>,
    pub length: &'a [u8],
    /// 0 if the format ends before it.
    pub letter: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Count {
    /// 0 if no digit is written.
    Written(u64),
    /// `*`.
    FromArgument,
}

const STANDARD_LETTERS: &[u8] = b"diouxXfFeEgGaAcsp";

impl Conversion<'_> {
    /// Whether it is ISO C, and only prints the next arguments. `%n`, `%1$d` and `%'d` are not.
    pub fn is_plain(&self) -> bool {
        STANDARD_LETTERS.contains(&self.letter) && !self.text.iter().any(|it| b"$'IqZ".contains(it))
    }

    /// Whether `printf` may write through its argument: it is `%n`, or is not understood.
    pub fn may_store(&self) -> bool {
        !STANDARD_LETTERS.contains(&self.letter) && !b"mSCbB".contains(&self.letter)
    }

    pub fn argument_count(&self) -> usize {
        let counts = [Some(self.width), self.precision];
        1 + counts.into_iter().filter(|&count| count == Some(Count::FromArgument)).count()
    }
}

pub fn pieces(format: &[u8]) -> impl Iterator<Item = Piece<'_>> {
    let mut reader = Reader(format);
    std::iter::from_fn(move || match *reader.0 {
        [] => None,
        [b'%', b'%', ..] => Some(Piece::Byte(reader.take(2)[0])),
        [b'%', ..] => Some(Piece::Conversion(reader.conversion())),
        _ => Some(Piece::Byte(reader.take(1)[0])),
    })
}

pub fn conversions(format: &[u8]) -> impl Iterator<Item = Conversion<'_>> {
    pieces(format).filter_map(|piece| match piece {
        Piece::Conversion(conversion) => Some(conversion),
        Piece::Byte(_) => None,
    })
}

pub fn is_plain(format: &[u8]) -> bool {
    conversions(format).all(|conversion| conversion.is_plain())
}

/// Holds what is left of a format.
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn conversion(&mut self) -> Conversion<'a> {
        let start = self.0;
        self.take(1);
        self.skip_position();
        let flags = self.take_all(b"-+ #0'I");
        let width = self.count();
        let precision = self.skip(b'.').then(|| self.count());
        let length = self.take_all(b"hlLqjzZt");
        let letter = self.take(1).first().copied().unwrap_or(0);
        let text = &start[..start.len() - self.0.len()];
        Conversion { text, flags, width, precision, length, letter }
    }

    fn count(&mut self) -> Count {
        if self.skip(b'*') {
            self.skip_position();
            return Count::FromArgument;
        }
        Count::Written(self.take_all(b"0123456789").iter().fold(0, |number: u64, digit| {
            number.saturating_mul(10).saturating_add((digit - b'0').into())
        }))
    }

    /// The `2$` of `%2$s`.
    fn skip_position(&mut self) {
        let digits = self.0.iter().take_while(|byte| byte.is_ascii_digit()).count();
        if self.0.get(digits) == Some(&b'$') {
            self.take(digits + 1);
        }
    }

    fn skip(&mut self, byte: u8) -> bool {
        self.0.strip_prefix(&[byte]).map(|rest| self.0 = rest).is_some()
    }

    fn take_all(&mut self, set: &[u8]) -> &'a [u8] {
        self.take(self.0.iter().take_while(|byte| set.contains(byte)).count())
    }

    fn take(&mut self, count: usize) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(count.min(self.0.len()));
        self.0 = rest;
        taken
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_conversion_is_read_in_parts() {
        let [it] = conversions(b"a%%%-8.*ldz").collect::<Vec<_>>()[..] else { panic!() };
        assert_eq!((it.text, it.flags, it.length), (&b"%-8.*ld"[..], &b"-"[..], &b"l"[..]));
        assert_eq!((it.width, it.precision), (Count::Written(8), Some(Count::FromArgument)));
        assert_eq!((it.letter, it.argument_count()), (b'd', 2));
    }

    #[test]
    fn what_may_be_percent_n_may_store() {
        let may_store = |format: &str| conversions(format.as_bytes()).any(|it| it.may_store());
        for format in ["%n", "%hhn", "%2$n", "%*1$n", "%w32n", "%5I64n"] {
            assert!(may_store(format) && !is_plain(format.as_bytes()), "{format}");
        }
        for format in ["%%n", "%dn", "%2$s", "%'d %m"] {
            assert!(!may_store(format), "{format}");
        }
    }
}
