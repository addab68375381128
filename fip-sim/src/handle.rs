//! Typed handles to what a bus owns.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

use crate::Bus;

const FOREIGN: &str = "the handle belongs to another bus";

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

/// The state of some logic [attached](Bus::attach) to a node: `bus[state]` is the value itself.
///
/// It is only for the bus that gave it: another may panic.
pub struct State<S> {
    node: NodeId,
    index: usize,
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

impl<M: 'static> Index<Node<M>> for Bus {
    type Output = M;
    fn index(&self, node: Node<M>) -> &M {
        self.nodes
            .get(node.id.0)
            .and_then(|slot| slot.host.device.machine().downcast_ref())
            .expect(FOREIGN)
    }
}

impl<M: 'static> IndexMut<Node<M>> for Bus {
    fn index_mut(&mut self, node: Node<M>) -> &mut M {
        self.touch(node.id);
        let slot = self.nodes.get_mut(node.id.0);
        slot.and_then(|slot| slot.host.device.machine_mut().downcast_mut()).expect(FOREIGN)
    }
}

impl<S: 'static> Index<State<S>> for Bus {
    type Output = S;
    fn index(&self, state: State<S>) -> &S {
        let logic = self.nodes.get(state.node.0).and_then(|slot| slot.host.logic.get(state.index));
        logic.and_then(|logic| logic.state.downcast_ref()).expect(FOREIGN)
    }
}

impl<S: 'static> IndexMut<State<S>> for Bus {
    fn index_mut(&mut self, state: State<S>) -> &mut S {
        self.touch(state.node);
        let slot = self.nodes.get_mut(state.node.0);
        let logic = slot.and_then(|slot| slot.host.logic.get_mut(state.index));
        logic.and_then(|logic| logic.state.downcast_mut()).expect(FOREIGN)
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
