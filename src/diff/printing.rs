//! The pieces of a `printf` or `scanf` format.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Piece<'a> {
    Byte(u8),
    /// From the `%` to the letter that ends it.
    Conversion(&'a [u8]),
}

/// `None` if the format holds anything but the plain conversions, such as `%n` or `%1$d`.
pub fn split_format(mut format: &[u8]) -> Option<Vec<Piece<'_>>> {
    let mut pieces = Vec::new();
    while let Some((&first, rest)) = format.split_first() {
        let (piece, length) = match (first, rest) {
            (b'%', [b'%', ..]) => (Piece::Byte(b'%'), 2),
            (b'%', _) => {
                let options =
                    rest.iter().take_while(|byte| b"-+ #0123456789.*hlLjzt".contains(byte)).count();
                rest.get(options).filter(|letter| b"diouxXfFeEgGaAcsp".contains(letter))?;
                (Piece::Conversion(&format[..options + 2]), options + 2)
            }
            _ => (Piece::Byte(first), 1),
        };
        pieces.push(piece);
        format = &format[length..];
    }
    Some(pieces)
}
