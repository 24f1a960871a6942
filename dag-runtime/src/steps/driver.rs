//! The calls that a graph's `stepped`, `step` and `finish` make.

use core::marker::PhantomData;

use super::ledger::Ledger;
use super::turn::{Bytes, Turn};
use super::{Hooks, Step, StepError, Steps};
use crate::error::NodeError;
use crate::graph::{Graph, Program};

/// What generated code does with a [`Steps`].
pub enum Driver {}

impl Driver {
    /// # Safety
    ///
    /// `layout` is the serial one of `G`, and `arena` has its size and alignment.
    #[inline]
    pub const unsafe fn steps<G: Graph, H>(
        arena: &mut [u8],
        layout: <G::Steps as Program>::Layout,
        hooks: H,
    ) -> Steps<'_, G, H> {
        Steps {
            arena: Bytes::of(arena),
            ledger: Ledger::new(layout),
            hooks,
            is_running: false,
            borrow: PhantomData,
        }
    }

    /// Every length, dims first.
    #[inline]
    pub fn lengths<'r, G: Graph, H>(steps: &'r Steps<'_, G, H>) -> &'r [usize] {
        G::Steps::layout(&steps.ledger.layout).lengths
    }

    /// What a node needs in order to run, if it is ready.
    ///
    /// # Safety
    ///
    /// The turn is used only to run that node.
    #[inline]
    pub unsafe fn begin<'r, G: Graph, H: Hooks<G>, E>(
        steps: &'r mut Steps<'_, G, H>,
        step: Step<G>,
    ) -> Result<Turn<'r, G::Steps>, StepError<E>> {
        steps.check_ready(step.index())?;
        Ok(steps.turn())
    }

    /// # Safety
    ///
    /// The node has run in the turn that [`Self::begin`] gave, with this outcome.
    #[inline]
    pub unsafe fn end<G: Graph, H: Hooks<G>, E>(
        steps: &mut Steps<'_, G, H>,
        step: Step<G>,
        outcome: Result<(), NodeError<E>>,
    ) -> Result<(), StepError<E>> {
        outcome
            .map_err(StepError::Node)
            .inspect_err(|_| steps.abort())?;
        steps.ledger.retire(step.index(), &mut steps.hooks);
        steps.is_running = true;
        Ok(())
    }

    /// Ends a run whose nodes are all done.
    ///
    /// # Safety
    ///
    /// The turn is used only to read the outputs and the delays' sources.
    #[inline]
    pub unsafe fn finish<'r, G: Graph, H: Hooks<G>>(
        steps: &'r mut Steps<'_, G, H>,
    ) -> Result<Turn<'r, G::Steps>, StepError> {
        if !steps.is_running {
            return Err(StepError::NotRunning);
        }
        steps.ledger.check_done()?;
        Ok(steps.turn())
    }
}
