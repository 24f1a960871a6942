//! The starting values of a graph's states, as bytes.

use std::vec::Vec;

use bytemuck::Pod;

use crate::cuda::record::child::OnDevice;

/// The initial states of the outermost graph and of its children.
pub fn initial_states<G: OnDevice>(state: &G::State) -> Vec<StateBytes> {
    let mut states = Vec::new();
    G::states(state, Owner::Outermost, &mut states);
    states
}

/// The graph that a state belongs to.
#[derive(Clone, Copy)]
pub enum Owner {
    /// The one that the user runs.
    Outermost,
    /// A child at any depth, which `reset` restores whole or not at all.
    Child {
        /// Whether the outermost graph gives it an initial value.
        resettable: bool,
    },
}

impl Owner {
    fn resets(self, has_initial: bool) -> bool {
        match self {
            Self::Outermost => has_initial,
            Self::Child { resettable } => resettable,
        }
    }

    /// A child of this graph.
    #[must_use]
    pub fn child(self, has_initial: bool) -> Self {
        let resettable = self.resets(has_initial);
        Self::Child { resettable }
    }
}

/// A state's starting value.
#[derive(Clone)]
pub struct StateBytes {
    pub(crate) bytes: Vec<u8>,
    pub(crate) align: usize,
    pub(crate) resettable: bool,
    pub(crate) is_child_delay: bool,
}

impl StateBytes {
    /// The bytes of a state or a delay.
    pub fn of<T: DeviceState>(state: &T, owner: Owner, has_initial: bool, is_delay: bool) -> Self {
        Self {
            bytes: bytemuck::bytes_of(state).to_vec(),
            align: align_of::<T>(),
            resettable: owner.resets(has_initial),
            is_child_delay: is_delay && matches!(owner, Owner::Child { .. }),
        }
    }
}

#[diagnostic::on_unimplemented(
    message = "a state of type `{Self}` cannot lie on the device, as it is not `bytemuck::Pod`",
    note = "pass what stays on the host as an input"
)]
pub trait DeviceState: Pod {}

#[diagnostic::do_not_recommend]
impl<T: Pod> DeviceState for T {}
