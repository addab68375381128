//! Sections 2.5 and 2.6, and the rules for each user variable in 3.2.2, 3.3.2 and 3.3.3.

use fipsensor_core::Incoherence::*;
use fipsensor_core::dll::Priority;
use fipsensor_core::*;

use crate::rig::*;

#[test]
fn an_incoherent_description_changes_nothing_and_is_not_announced() {
    let taken = |id, by| IdentifierTaken { id: Identifier(id), by };
    for (sent, cause) in [
        ("31 00 05 70 01 40 00 00", NotAUserFunction(Function::ADDRESS)),
        ("31 00 0a 70 01 40 00 00", NotAUserFunction(Function::SYNCHRONIZATION)),
        ("31 00 06 f0 01 40 00 00", ReservedBit),
        ("31 00 09 80 01 40 00 00", ReservedBit),
        ("31 00 06 50 01 40 00 00", NoMessageReception),
        ("31 00 07 60 01 40 00 00", NoMessageTransfer),
        ("31 00 07 71 01 40 00 00", NoMessageTransfer),
        ("31 00 07 30 01 40 00 00", NotProduced),
        ("31 00 08 00 7e 40 00 00", NotProduced),
        ("31 00 09 40 7e 40 00 00", NotConsumed),
        ("31 00 08 40 00 40 00 00", BadLength { limit: 126, found: 0 }),
        ("31 00 08 40 7f 40 00 00", BadLength { limit: 126, found: 127 }),
        ("31 00 08 44 7e 40 00 00", BadLength { limit: 125, found: 126 }),
        ("31 00 09 04 7e 40 00 00", BadLength { limit: 125, found: 126 }),
        ("60 00 08 40 7e 40 00 00", taken(0x6000, Function::CONFIGURATION_MESSAGES)),
        ("14 59 08 40 7e 40 00 00", taken(0x1459, Function::PRESENCE)),
        ("90 01 08 40 7e 40 00 00", taken(0x9001, Function::ADDRESS)),
    ] {
        let mut rig = Rig::delivered();
        let before = rig.read(0x2159);
        rig.describe(sent);
        assert_eq!(rig.events(), [DeviceEvent::DescriptionRefused(cause)], "{sent}");
        assert_eq!((rig.offers(), rig.read(0x2159)), (vec![], before));
        assert_eq!((rig.device.settings(), rig.device.counters().refused), (&delivery(), 1));
    }
}

#[test]
fn a_coherent_description_is_saved_and_announced() {
    for sent in [
        "31 00 06 21 01 40 00 00", // Periodic messages need not be produced.
        "31 00 07 65 7d 77 12 34",
        "31 00 08 44 7d 40 00 64",
        "31 00 09 00 01 40 00 00",
        "14 58 08 40 7e 40 00 00", // Another station's presence is not this one's.
    ] {
        let mut rig = Rig::delivered();
        rig.describe(sent);
        assert_eq!(rig.events(), [DeviceEvent::SettingsChanged], "{sent}");
        assert_eq!(rig.offers(), [0x2159, 0x1059]);
        let value = rig.read(0x2159).unwrap();
        let list = DescriptionList::parse(&value[2..]).unwrap();
        assert_eq!(list.get(description(sent).function()), Some(description(sent)));
        assert_eq!(list.iter().len(), 10);
    }
}

#[test]
fn a_description_replaces_that_of_its_function_and_the_list_stays_in_order() {
    let mut rig = Rig::delivered();
    rig.describe("ff 00 06 70 01 40 00 00");
    rig.describe("00 01 07 70 01 40 00 00");
    let value = rig.read(0x2159).unwrap();
    let ids = DescriptionList::parse(&value[2..]).unwrap().iter().map(|held| held.id().0);
    let expected = [0x0001, 0x1059, 0x1459, 0x2059, 0x2159, 0x4000, 0x5000, 0x9000, 0x9001, 0xff00];
    assert_eq!(ids.collect::<Vec<_>>(), expected);
    assert_eq!((rig.read(0x3000), rig.read(0xff00)), (None, Some(hex("40 01 00"))));
}

#[test]
fn the_same_description_again_is_announced_and_not_saved() {
    let mut rig = Rig::delivered();
    rig.describe("30 00 06 70 01 40 00 00");
    assert_eq!((rig.events(), rig.offers()), (vec![], vec![0x2159, 0x1059]));
}

#[test]
fn a_description_for_another_address_is_not_taken() {
    let mut rig = Rig::delivered();
    rig.write(0x2058, &hex("50 08 31 00 06 70 01 40 00 00"));
    assert_eq!((rig.events(), rig.device.settings()), (vec![], &delivery()));
}

#[test]
fn a_message_variable_has_the_length_pdu_and_status_that_the_user_chose() {
    let mut rig = Rig::delivered();
    rig.describe("30 00 06 7c 03 77 00 64");
    assert_eq!(rig.listed(Priority::Normal, 0x3000), Some(vec![0x2159, 0x1059]));
    rig.settle();
    assert_eq!(rig.read(0x3000), Some(hex("77 04 00 00 00 05")));

    rig.describe("30 00 06 21 01 40 00 00");
    rig.events();
    rig.write(0x3000, &hex("40 01 2a"));
    assert_eq!((rig.events(), rig.serial_out().len()), (vec![], 0));
}
