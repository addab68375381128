use fip_mps::*;

structure! {
    #[derive(Clone, Debug, PartialEq)]
    struct Point { x: i16, on: bool }

    #[derive(Clone, Debug, PartialEq)]
    struct Path { name: Text<3>, points: [Point; 2], scale: f32 }
}

#[track_caller]
fn check<T: Value + PartialEq + std::fmt::Debug, const N: usize>(value: T, bytes: [u8; N]) {
    assert_eq!(value.to_bytes(), bytes);
    assert_eq!(T::from_bytes(&bytes), Ok(value));
}

#[test]
fn numbers_go_high_byte_first() {
    check(0x0102_u16, [1, 2]);
    check(-2_i32, [0xff, 0xff, 0xff, 0xfe]);
    check(0x0102_0304_0506_0708_u64, [1, 2, 3, 4, 5, 6, 7, 8]);
    check(1.0_f32, [0x3f, 0x80, 0, 0]);
    check(-2.0_f64, [0xc0, 0, 0, 0, 0, 0, 0, 0]);
}

#[test]
fn any_byte_but_zero_is_true() {
    check((false, true, ()), [0x00, 0xff]);
    assert_eq!(bool::from_bytes(&[1]), Ok(true));
}

#[test]
fn structures_and_arrays_nest_without_padding() {
    let points = [Point { x: 1, on: true }, Point { x: -1, on: false }];
    let path = Path { name: "é".parse().unwrap(), points, scale: 0.5 };
    check(path, [0xc3, 0xa9, 0, 0, 1, 0xff, 0xff, 0xff, 0, 0x3f, 0, 0, 0]);
}

#[test]
fn text_ends_at_the_first_zero_or_fills_its_room() {
    check(Text::<3>::new("abc").unwrap(), *b"abc");
    assert_eq!(Text::<3>::from_bytes(b"a\0\xff"), Ok(Text::new("a").unwrap()));
    assert_eq!(Text::<3>::new("abcd"), Err(TextError::TooLong { limit: 3, found: 4 }));
    assert_eq!(Text::<3>::new("a\0"), Err(TextError::ZeroByte));
}

#[test]
fn text_is_shown_with_its_controls_escaped() {
    let text = Text::<12>::new("it's \x1b[2J\n").unwrap();
    assert_eq!(text.to_string(), r"it's \u{1b}[2J\n");
}

#[test]
fn errors_say_what_was_expected_and_where() {
    assert_eq!(u16::from_bytes(&[0; 3]), Err(DecodeError::WrongLength { expected: 2, found: 3 }));
    let error = <(u16, Text<2>)>::from_bytes(&[0, 0, b'a', 0xff]).unwrap_err();
    assert_eq!(error.to_string(), "expected UTF-8 text at byte 2");
}
