//! [`Value`](super::Value) for the user's structures.

/// Defines a `struct` with named fields, and implements [`Value`](crate::Value) for it. The fields
/// go on the wire in their order, with no padding.
///
/// ```
/// use fip_mps::{Text, Value};
///
/// fip_mps::structure! {
///     #[derive(Clone, Debug, PartialEq)]
///     pub struct Measure {
///         pub values: [i16; 2],
///         pub unit: Text<3>,
///         pub alarm: bool,
///     }
/// }
///
/// let measure = Measure { values: [1, -1], unit: Text::new("mV")?, alarm: true };
/// let bytes: [u8; Measure::LEN] = measure.to_bytes();
/// assert_eq!(bytes, [0x00, 0x01, 0xff, 0xff, b'm', b'V', 0x00, 0xff]);
/// assert_eq!(Measure::from_bytes(&bytes)?, measure);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[macro_export]
macro_rules! structure {
    ($(
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident {
            $($(#[$field_attribute:meta])* $field_visibility:vis $field:ident: $type:ty),+ $(,)?
        }
    )+) => {$(
        $(#[$attribute])*
        $visibility struct $name {
            $($(#[$field_attribute])* $field_visibility $field: $type),+
        }

        impl $crate::Value for $name {
            const LEN: usize = 0 $(+ <$type as $crate::Value>::LEN)+;

            fn encode(&self, writer: &mut $crate::ValueWriter<'_>) {
                $(writer.put(&self.$field);)+
            }

            fn decode(
                reader: &mut $crate::ValueReader<'_>,
            ) -> ::core::result::Result<Self, $crate::DecodeError> {
                ::core::result::Result::Ok(Self { $($field: reader.take()?),+ })
            }
        }
    )+};
}
