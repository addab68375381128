//! `bus[handle]`: reaching a machine or the state of its logic.

use std::ops::{Index, IndexMut};

use crate::{Bus, Node, State};

const FOREIGN: &str = "the handle belongs to another bus";

impl<M: 'static> Index<Node<M>> for Bus {
    type Output = M;
    fn index(&self, node: Node<M>) -> &M {
        self.nodes
            .get(node.id().0)
            .and_then(|slot| slot.host.device.machine().downcast_ref())
            .expect(FOREIGN)
    }
}

impl<M: 'static> IndexMut<Node<M>> for Bus {
    fn index_mut(&mut self, node: Node<M>) -> &mut M {
        self.touch(node.id());
        let slot = self.nodes.get_mut(node.id().0);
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
