//! Refusing tasks that no bus could run.

use super::class::Class;
use super::space::{Column, Key};
use super::task::Kind;
use super::{MAX_PERIOD, PlanError, Task};
use crate::{Duration, Identifier, IdentifierList, MAX_DATA_LEN, MAX_MESSAGE_LEN, Priority};

pub(super) fn check_task(index: usize, task: &Task) -> Result<(), PlanError> {
    let at_most = |limit, found| {
        if found > limit { Err(PlanError::TooLong { task: index, limit, found }) } else { Ok(()) }
    };
    if task.period == Duration::ZERO || task.period > MAX_PERIOD {
        return Err(PlanError::Period { task: index, found: task.period });
    }
    // Only an RP_DAT signals traffic. A poll fetches the requests of its own priority.
    let can_carry = |class| match task.kind {
        Kind::Variable { .. } | Kind::Lasting(_) => true,
        Kind::Poll(priority) => class == Class::Requests(priority),
        Kind::Message { .. } => false,
    };
    if Class::ALL.into_iter().any(|class| class.is_carried_by(task) && !can_carry(class)) {
        return Err(PlanError::NotACarrier { task: index });
    }
    match task.kind {
        Kind::Variable { data_len } => at_most(MAX_DATA_LEN, data_len)?,
        Kind::Lasting(Duration::ZERO) => return Err(PlanError::ZeroDuration { task: index }),
        Kind::Lasting(_) | Kind::Poll(_) => {}
        Kind::Message { len } => at_most(MAX_MESSAGE_LEN, len)?,
    }
    for requested in task.all_requested() {
        at_most(MAX_DATA_LEN, requested.data_len)?;
        let (limit, found) = (IdentifierList::MAX_LEN, requested.count);
        if found > limit {
            return Err(PlanError::TooManyRequests { task: index, limit, found });
        }
    }
    at_most(MAX_MESSAGE_LEN, task.message_len.unwrap_or(0))
}

/// The question that a task asks. An identifier may have one task for each.
const VALUE: u64 = 0;
const URGENT_LIST: u64 = 1;
const NORMAL_LIST: u64 = 2;
const MESSAGE: u64 = 3;

/// `keys` is work space, with one slot for each task.
pub(super) fn check_identifiers(
    tasks: &[Task],
    padding: Option<Identifier>,
    keys: &mut Column<'_>,
) -> Result<(), PlanError> {
    for (index, task) in tasks.iter().enumerate() {
        if question(task) == VALUE && padding == Some(task.id) {
            return Err(PlanError::Duplicate { task: index, id: task.id });
        }
        keys.set(index, Key::new(task.id.0.into(), question(task), index).0);
    }
    // The tasks of one identifier are now side by side, with its variable first.
    keys.sort();
    let (mut previous, mut variable) = (None, None::<(usize, &Task)>);
    for index in keys.iter().map(|key| Key(key).task()) {
        let Some(task @ &Task { id, .. }) = tasks.get(index) else { continue };
        if previous.replace((id, question(task))) == Some((id, question(task))) {
            return Err(PlanError::Duplicate { task: index, id });
        }
        if question(task) == VALUE {
            variable = Some((index, task));
        }
        // An identifier that answers an ID_RQ also signals the same requests in its RP_DAT.
        if let (Kind::Poll(priority), Some((variable_index, variable))) = (task.kind, variable)
            && variable.id == id
            && variable.requested(priority).is_none()
            && task.requested(priority).is_some()
        {
            return Err(PlanError::UndeclaredSignal { task: variable_index, id });
        }
    }
    Ok(())
}

fn question(task: &Task) -> u64 {
    match task.kind {
        Kind::Variable { .. } | Kind::Lasting(_) => VALUE,
        Kind::Poll(Priority::Urgent) => URGENT_LIST,
        Kind::Poll(Priority::Normal) => NORMAL_LIST,
        Kind::Message { .. } => MESSAGE,
    }
}
