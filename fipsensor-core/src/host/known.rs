//! What the host knows of a device, and how sure it is.

use crate::{Description, DescriptionList, Function, Identifier, Identity, Settings};

#[derive(Clone, Debug)]
pub(super) struct Known {
    /// What the caller gave, corrected by whatever the device has said since.
    pub(super) settings: Settings,
    /// The names in the last 0x10XX of the device.
    pub(super) identity: Option<Identity>,
    /// The value of 0x21XX, as the last job last heard it.
    pub(super) read_back: Option<[u8; DescriptionList::LEN]>,
    /// The device at the address has shown the tag of `settings`, and has stayed since.
    pub(super) is_identified: bool,
    /// The operational configuration of `settings` is the one that the device holds now.
    pub(super) is_line_sure: bool,
    /// The line and destination of `settings` came from the caller or the device, and are no mere
    /// placeholder.
    pub(super) has_line: bool,
    /// A description that was sent in 0x20XX, and that the device may or may not have taken.
    pub(super) loading: Option<Description>,
}

impl Known {
    pub(super) const fn new(settings: &Settings, has_line: bool) -> Self {
        Self {
            settings: *settings,
            identity: None,
            read_back: None,
            is_identified: false,
            is_line_sure: false,
            has_line,
            loading: None,
        }
    }

    /// Whether blocks can be cut and read by `settings`.
    pub(super) fn is_confirmed(&self) -> bool {
        self.is_identified && self.is_line_sure && self.loading.is_none()
    }

    /// The device may have been changed or replaced.
    pub(super) fn doubt(&mut self) {
        (self.is_identified, self.is_line_sure) = (false, false);
    }

    pub(super) fn descriptions(&self) -> Option<DescriptionList<'_>> {
        DescriptionList::parse(self.read_back.as_ref()?).ok()
    }

    /// What the device uses `id` for, or may be about to.
    pub(super) fn function_of(&self, id: Identifier) -> Option<Function> {
        let loading = || self.loading.filter(|variable| variable.id() == id);
        self.settings.find(id).or_else(loading).map(Description::function)
    }

    /// The function for which the device lists `id` in 0x21XX, whether coherent or not.
    pub(super) fn listed_user_of(&self, id: Identifier) -> Option<Function> {
        self.descriptions()?.iter().find(|held| held.id() == id).map(Description::function)
    }

    /// The value in `data`, if that is a PDU of the reception variable `id`. A block that waited past
    /// its refreshment period is still the next of the stream, so the status does not matter.
    pub(super) fn received_value<'a>(&self, id: Identifier, data: &'a [u8]) -> Option<&'a [u8]> {
        let candidates = [self.settings.description(Function::SERIAL_RECEPTION), self.loading];
        let mut named = candidates.into_iter().flatten().filter(|variable| variable.id() == id);
        named.find_map(|variable| variable.value_in(data).ok()).map(|(value, _)| value)
    }
}
