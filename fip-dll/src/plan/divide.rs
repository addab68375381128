//! Division that links no panic. Every divisor is checked when planning begins, and is not zero.

pub(super) trait Divide: Sized {
    fn over(self, divisor: Self) -> Self;
    fn modulo(self, divisor: Self) -> Self;
    fn rounded_up_to(self, step: Self) -> Self;
}

macro_rules! divide {
    ($($number:ty),*) => {$(
        impl Divide for $number {
            fn over(self, divisor: Self) -> Self {
                self.checked_div(divisor).unwrap_or(0)
            }

            fn modulo(self, divisor: Self) -> Self {
                self.checked_rem(divisor).unwrap_or(0)
            }

            fn rounded_up_to(self, step: Self) -> Self {
                self.checked_next_multiple_of(step).unwrap_or(self)
            }
        }
    )*};
}

divide!(u64, usize);
