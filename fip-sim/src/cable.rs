//! The state of one channel, and the edges recorded on it.

use fip_dll::Instant;
use fip_phy::Edge;

use crate::receiver::Mixer;

/// One channel.
#[derive(Debug, Default)]
pub(crate) struct Cable {
    pub(crate) is_cut: bool,
    /// When the last frame from a machine ended.
    pub(crate) last_end: Option<Instant>,
    mixer: Mixer,
    pub(crate) edges: Vec<Edge>,
}

impl Cable {
    pub(crate) fn probe(&mut self, edge: Edge) {
        if self.mixer.mix(edge.level) {
            // If one signal falls just as another rises, the line stays high and neither edge is kept.
            if self.edges.pop_if(|last| last.at == edge.at).is_none() {
                self.edges.push(edge);
            }
        }
    }
}
