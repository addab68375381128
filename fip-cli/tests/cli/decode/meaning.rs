//! What frames are said to mean.

use super::run::{Run, json};
use super::signal::{EXCHANGE, Signal, with_fcs};

/// Decodes frames that are given without their FCS.
fn decode(frames: &[&str]) -> Run {
    json(Signal::of(&frames.iter().map(|hex| with_fcs(hex)).collect::<Vec<_>>()).vcd(), &[])
}

/// Each frame's meaning must hold the words beside it.
#[track_caller]
fn check(frames: &[(&str, &str)]) -> Run {
    let run = decode(&frames.iter().map(|(hex, _)| *hex).collect::<Vec<_>>());
    assert_eq!(run.frames().len(), frames.len());
    for (meaning, (hex, words)) in run.column("meaning").iter().zip(frames) {
        assert!(meaning.contains(words), "{hex}: no {words:?} in {meaning:?}");
    }
    run
}

#[test]
fn presence_and_identification_are_spelled_out() {
    check(&[
        ("03 1405", "presence of station 0x05"),
        ("02 50 05 80 03 00 f0 00", "present"),
        ("03 1005", "identification of station 0x05"),
        ("02 52 08 01 00 00 cc 0f 00 00 00", "constructor 0x00cc, model 0x0f00"),
        ("03 1059", "0x59"),
        ("02 50 09 80 03 48 4c 50 83 02 1b 41", "vendor \"HLP\", tag \"\\x1bA\""),
    ]);
}

#[test]
fn a_value_is_shown_whole_since_its_last_byte_may_be_no_status() {
    let run = check(&[
        ("03 0659", ""),
        ("02 40 03 79 42 05", "value 79 42 05"),
        ("03 0659", ""),
        ("02 40 03 79 42 00", "value 79 42 00"),
        ("03 0659", ""),
        ("02 40 04 79 42 05", "length byte says 4"),
    ]);
    assert!(!run.stdout.contains("refreshed"), "{}", run.stdout);
    assert_eq!(run.says("malformed PDU: 1").column("error"), ["null"; 6]);
}

#[test]
fn resets_and_broadcasts_are_read_as_the_chips_read_them() {
    check(&[
        ("03 e0ff", ""),
        ("02 40 03 2b 67 05", "value 2b 67 05; nanoFIP own reset of 0x2b, user reset of 0x67"),
        ("03 9107", ""),
        ("02 40 03 d9 b7 05", "value d9 b7 05; nanoFIP broadcast d9 b7"),
        ("03 9100", ""),
        ("02 41 02 d9 05", "nanoFIP refuses it: expected PDU type 0x40, found 0x41"),
        ("03 0307", ""),
        ("02 40 02 96 05", "value 96 05; MICROFIP start of 0x07"),
    ]);
}

#[test]
fn an_answer_is_named_only_after_the_question_just_before_it() {
    let (ask, answer) = (EXCHANGE[0], EXCHANGE[1]);
    let id_msg = with_fcs("05 1405");
    let signal =
        Signal::of(&[ask, answer, answer, ask, "031405e6a8", answer, &id_msg, answer, ask]);
    let run = json(signal.wait(600).send(&[answer]).vcd(), &[]);
    assert_eq!(run.column("id").join(" "), "5125 5125 null 5125 null null 5125 null 5125 null");
    run.says("answer with no question: 4");
}

#[test]
fn requests_and_messages_show_their_identifiers_and_addresses() {
    let run = check(&[
        ("29 0601", ""),
        ("28 0602 0603", "requests 0x0602 0x0603"),
        ("05 0601", ""),
        ("94 3000 00 0601 02 68 69 0d", "0x0601/2 -> 0x3000/0, odd: 68 69 0d \"hi\\r\""),
        ("90", "refused, odd"),
        ("40", ""),
        ("05 0601", ""),
        ("04 ffff 00 0601 02 00", "(broadcast): 00"),
    ]);
    let kinds = "ID_RQ1 RP_RQ1 ID_MSG RP_MSG_ACK RP_ACK- RP_FIN ID_MSG RP_MSG_NOACK";
    assert_eq!(run.says("message refused: 1").column("kind").join(" "), kinds);
}

#[test]
fn a_fipsensors_commissioning_is_followed() {
    let tag = "6e 39 35 31 31 30 31 2d 31 2d 35 20 20 20 20 20";
    let list = format!("02 50 7e 02 1459034805500000 3000067001400000 {}", "00".repeat(109));
    let run = check(&[
        ("03 9000", ""),
        (&format!("02 50 11 {tag} 05"), "FIPSENSOR tag \"n951101-1-5\" (refreshed"),
        ("03 9001", ""),
        (&format!("02 50 13 00 59 {tag} 05"), "FIPSENSOR address 0x59"),
        ("03 2059", ""),
        ("02 50 08 40 00 08 44 02 40 01 f4", "description 0x4000 serial reception"),
        ("03 4000", ""),
        ("02 40 03 79 42 05", "value 79 42 (refreshed, significant)"),
        ("03 2159", ""),
        (&list, "2 descriptions: 0x1459 0x3000; 0x3000 serial messages"),
        ("14 6000 00 0501 00 77 64 05 01 19", "FIPSENSOR command wd at 5: 19"),
        ("14 0501 00 6000 00 00 00 00 00 00 19 0d 7e", "FIPSENSOR answer: 9600 baud"),
        ("14 6000 00 0501 00 77 66 05 59", "FIPSENSOR command wf 0x0559"),
        ("14 0501 00 6000 00 05 59", "serial destination 0x0559"),
        ("14 3000 00 0501 00 72 64", "72 64 \"rd\""),
    ]);
    run.says("0x59 (0x2159)");
}
