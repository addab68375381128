//! Typed handles to what a bus owns.

use std::fmt;
use std::marker::PhantomData;

/// Names a node of a bus, whatever its type. Any [`Node`] converts into one.
///
/// It is only for the bus that gave it: another may panic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub(crate) usize);

/// A machine of type `M` on a bus: `bus[node]` is the machine itself.
///
/// After a mutable access the bus polls the machine again. Like an index into a `Vec`, a handle is
/// only for the bus that gave it: another may panic.
pub struct Node<M> {
    id: NodeId,
    machine: PhantomData<fn() -> M>,
}

/// The state of some logic [attached](crate::Bus::attach) to a node: `bus[state]` is the value itself.
///
/// It is only for the bus that gave it: another may panic.
pub struct State<S> {
    pub(crate) node: NodeId,
    pub(crate) index: usize,
    state: PhantomData<fn() -> S>,
}

impl<M> Node<M> {
    pub(crate) fn new(id: NodeId) -> Self {
        Self { id, machine: PhantomData }
    }

    /// The node's name without its type, as a [`Record`](crate::Record) has it.
    pub fn id(self) -> NodeId {
        self.id
    }
}

impl<S> State<S> {
    pub(crate) fn new(node: NodeId, index: usize) -> Self {
        Self { node, index, state: PhantomData }
    }
}

impl<M> From<Node<M>> for NodeId {
    fn from(node: Node<M>) -> Self {
        node.id
    }
}

// These are written out because a derive would require the same traits of the machine or state.
macro_rules! handle_traits {
    ($name:ident: $($field:ident),*) => {
        impl<T> Clone for $name<T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $name<T> {}

        impl<T> PartialEq for $name<T> {
            fn eq(&self, other: &Self) -> bool {
                $(self.$field == other.$field)&&*
            }
        }

        impl<T> Eq for $name<T> {}

        impl<T> fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($name))$(.field(&self.$field))*.finish()
            }
        }
    };
}

handle_traits!(Node: id);
handle_traits!(State: node, index);
