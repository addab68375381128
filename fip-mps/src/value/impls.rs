//! [`Value`] for Rust's own types. Every encoding here is assumed.

use super::{DecodeError, Value, ValueReader, ValueWriter};

const FALSE: u8 = 0x00;
const TRUE: u8 = 0xff;

impl Value for bool {
    const LEN: usize = 1;

    #[inline]
    fn encode(&self, writer: &mut ValueWriter<'_>) {
        writer.put(if *self { &TRUE } else { &FALSE });
    }

    #[inline]
    fn decode(reader: &mut ValueReader<'_>) -> Result<Self, DecodeError> {
        Ok(reader.take::<u8>()? != FALSE)
    }
}

macro_rules! numbers {
    ($($number:ty),*) => {$(
        impl Value for $number {
            const LEN: usize = size_of::<Self>();

            #[inline]
            fn encode(&self, writer: &mut ValueWriter<'_>) {
                writer.put_bytes(&self.to_be_bytes());
            }

            #[inline]
            fn decode(reader: &mut ValueReader<'_>) -> Result<Self, DecodeError> {
                reader.take_bytes().map(Self::from_be_bytes)
            }
        }
    )*};
}

numbers!(u8, u16, u32, u64, i8, i16, i32, i64, f32, f64);

/// Decoding an empty array does not compile.
impl<T: Value + Clone, const N: usize> Value for [T; N] {
    const LEN: usize = T::LEN * N;

    fn encode(&self, writer: &mut ValueWriter<'_>) {
        self.iter().for_each(|element| writer.put(element));
    }

    fn decode(reader: &mut ValueReader<'_>) -> Result<Self, DecodeError> {
        const { assert!(N > 0, "use `()` for a value of no bytes") };
        // An array cannot be built fallibly, so the first element stands in for the others.
        let first: T = reader.take()?;
        let mut array = core::array::from_fn(|_| first.clone());
        for element in array.iter_mut().skip(1) {
            *element = reader.take()?;
        }
        Ok(array)
    }
}

/// No bytes, as in a synchronisation variable.
impl Value for () {
    const LEN: usize = 0;

    fn encode(&self, _: &mut ValueWriter<'_>) {}

    fn decode(_: &mut ValueReader<'_>) -> Result<Self, DecodeError> {
        Ok(())
    }
}

macro_rules! tuples {
    ($(($($part:ident $index:tt),+))*) => {$(
        impl<$($part: Value),+> Value for ($($part,)+) {
            const LEN: usize = 0 $(+ $part::LEN)+;

            fn encode(&self, writer: &mut ValueWriter<'_>) {
                $(writer.put(&self.$index);)+
            }

            fn decode(reader: &mut ValueReader<'_>) -> Result<Self, DecodeError> {
                Ok(($(reader.take::<$part>()?,)+))
            }
        }
    )*};
}

tuples! {
    (A 0, B 1)
    (A 0, B 1, C 2)
    (A 0, B 1, C 2, D 3)
    (A 0, B 1, C 2, D 3, E 4)
    (A 0, B 1, C 2, D 3, E 4, F 5)
}
