//! Where something stands in a network file.

use toml::Spanned;

/// A byte offset in the text.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place(pub(super) usize);

impl<T> From<&Spanned<T>> for Place {
    fn from(value: &Spanned<T>) -> Self {
        Self(value.span().start)
    }
}
