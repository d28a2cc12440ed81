//! The words of one line of an ARFF file.

use crate::io::error::{Result, fault};

#[derive(PartialEq)]
pub(super) enum Token<'a> {
    Bare(&'a str),
    Quoted(String),
    Open,
    Close,
}

impl Token<'_> {
    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Bare(text) => Some(text),
            Self::Quoted(text) => Some(text),
            Self::Open | Self::Close => None,
        }
    }
}

/// As in Weka, commas and white space alike separate words, and `%` starts a comment.
pub(super) fn split(mut rest: &str) -> Result<Vec<Token<'_>>> {
    let is_separator = |letter: char| letter == ',' || letter.is_ascii_whitespace();
    let mut tokens = Vec::new();
    loop {
        rest = rest.trim_start_matches(is_separator);
        let (token, length) = match rest.chars().next() {
            None | Some('%') => return Ok(tokens),
            Some('{') => (Token::Open, 1),
            Some('}') => (Token::Close, 1),
            Some(mark @ ('\'' | '"')) => quoted(rest, mark)?,
            Some(_) => {
                let end = rest.find(|letter| is_separator(letter) || "{}%".contains(letter));
                let length = end.unwrap_or(rest.len());
                (Token::Bare(&rest[..length]), length)
            }
        };
        tokens.push(token);
        rest = &rest[length..];
    }
}

/// The quoted word that `text` starts with, and its length in the file.
fn quoted(text: &str, mark: char) -> Result<(Token<'_>, usize)> {
    let (mut word, mut letters) = (String::new(), text.char_indices().skip(1));
    while let Some((at, letter)) = letters.next() {
        match letter {
            _ if letter == mark => return Ok((Token::Quoted(word), at + 1)),
            '\\' => word.extend(letters.next().map(|(_, escaped)| match escaped {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                other => other,
            })),
            _ => word.push(letter),
        }
    }
    Err(fault!(Malformed, "a quote is never closed"))
}
