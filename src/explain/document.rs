//! Prose with code and line links in it, before it is written out in any format.

#[derive(Clone, Debug, Default)]
pub struct Document(pub Vec<Block>);

#[derive(Clone, Debug)]
pub enum Block {
    Heading(Sentence),
    Line(Sentence),
    Listing(Vec<String>),
    Paragraph(Sentence),
    /// A list item, and how deep it is nested.
    Item(usize, Sentence),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sentence(pub Vec<Piece>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    Words(String),
    Code(String),
    /// A label, and the line that it links to.
    Link(String, u32),
}

pub fn words(text: impl Into<String>) -> Sentence {
    Sentence::default().words(text)
}

pub fn code(text: impl Into<String>) -> Sentence {
    Sentence::default().code(text)
}

impl Sentence {
    pub fn words(mut self, text: impl Into<String>) -> Self {
        self.0.push(Piece::Words(text.into()));
        self
    }

    pub fn code(mut self, text: impl Into<String>) -> Self {
        self.0.push(Piece::Code(text.into()));
        self
    }

    /// "line 12", as a link.
    pub fn line(mut self, line: u32) -> Self {
        self.0.push(Piece::Link(format!("line {line}"), line));
        self
    }

    /// "12", as a link.
    pub fn line_number(line: u32) -> Self {
        Self(vec![Piece::Link(line.to_string(), line)])
    }

    /// Cites its lines as those of another file, with no link.
    pub fn cite_in(&mut self, file: &str) {
        for piece in &mut self.0 {
            if let Piece::Link(_, line) = piece {
                *piece = Piece::Words(format!("{file}:{line}"));
            }
        }
    }

    pub fn capitalised(mut self) -> Self {
        if let Some(Piece::Words(first)) =
            self.0.iter_mut().find(|it| **it != Piece::Words(String::new()))
            && let Some(letter) = first.get_mut(..1)
        {
            letter.make_ascii_uppercase();
        }
        self
    }

    /// Its length in characters.
    pub fn width(&self) -> usize {
        self.texts().map(|text| text.chars().count()).sum()
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.0
            .iter()
            .map(|(Piece::Words(text) | Piece::Code(text) | Piece::Link(text, _))| text.as_str())
    }

    /// `a, b and c`, with `last` as the last separator.
    pub fn series(items: Vec<Self>, last: &str) -> Self {
        let count = items.len();
        items.into_iter().enumerate().fold(Self::default(), |series, (index, item)| {
            let separator = match index {
                0 => "",
                _ if index + 1 == count => last,
                _ => ", ",
            };
            series.words(separator).then(item)
        })
    }

    pub fn then(mut self, more: Self) -> Self {
        self.0.extend(more.0);
        self
    }

    /// Adds `items` with commas between them.
    pub fn list(self, items: impl IntoIterator<Item = Self>) -> Self {
        items.into_iter().enumerate().fold(self, |sentence, (index, item)| {
            sentence.words(if index == 0 { "" } else { ", " }).then(item)
        })
    }
}

impl Document {
    pub fn heading(&mut self, title: Sentence) {
        self.0.push(Block::Heading(title));
    }

    /// A paragraph that stands under no heading.
    pub fn line(&mut self, sentence: Sentence) {
        self.0.push(Block::Line(sentence));
    }

    pub fn listing(&mut self, lines: Vec<String>) {
        self.0.push(Block::Listing(lines));
    }

    pub fn paragraph(&mut self, sentence: Sentence) {
        self.0.push(Block::Paragraph(sentence));
    }

    pub fn item(&mut self, depth: usize, sentence: Sentence) {
        self.0.push(Block::Item(depth, sentence));
    }

    pub fn items(&mut self, depth: usize, nested: impl IntoIterator<Item = (usize, Sentence)>) {
        nested.into_iter().for_each(|(own, sentence)| self.item(depth + own, sentence));
    }

    /// A title and its items, or nothing if there are none.
    pub fn list(&mut self, title: &str, items: impl IntoIterator<Item = Sentence>) {
        for (index, item) in items.into_iter().enumerate() {
            if index == 0 {
                self.paragraph(words(title));
            }
            self.item(0, item);
        }
    }
}
