//! Conditional handles and nodes.

use super::pointer::{In, Out};
use crate::conditional::{ConditionalKind, Owner};
use crate::error::{Code, Error, require, valid};
use crate::handle::Handle;

const ASSIGN_DEFAULT: u32 = 1;
const CONDITIONAL: u32 = 13;

/// `CUgraphNodeParams`, as a conditional node uses it.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct NodeParameters {
    kind: u32,
    reserved: [u32; 3],
    condition: u64,
    form: u32,
    size: u32,
    bodies: *const Handle,
    context: Handle,
    unused: [u64; 26],
}

// Sources differ on whether 12.3 has these, so the later version is taken.
entry_points! {
    Refuse since 12040 fn cuGraphConditionalHandleCreate(
        driver, out: Out<u64>, graph: Handle, context: Handle, default: u32, flags: u32,
    ) {
        valid(flags & !ASSIGN_DEFAULT == 0, "a flag is not allowed")?;
        out.create(|| driver.add_condition(graph, context, (flags != 0).then_some(default)))
    }

    Refuse since 12040 fn cuGraphAddNode_v2(
        driver, out: Out<Handle>, graph: Handle, after: In<Handle>, edges: In<u64>, count: usize,
        parameters: Out<NodeParameters>,
    ) {
        let mut given = parameters.input().get()?;
        let is_plain = edges.is_null() || edges.list(count)?.iter().all(|&edge| edge == 0);
        let limit = "the simulator adds only conditional nodes this way, and with plain edges";
        require(given.kind == CONDITIONAL && is_plain, Code::NOT_SUPPORTED, limit)?;
        valid(given.reserved == [0; 3] && given.unused == [0; 26], "unused bytes must be zero")?;
        let kinds = [ConditionalKind::If, ConditionalKind::While, ConditionalKind::Switch];
        let form = kinds.get(given.form as usize).copied();
        let form = form.ok_or_else(|| Error::invalid("there is no such type of conditional"))?;
        out.create(|| {
            let owner = Owner { graph, context: given.context };
            let shape = (given.condition, form, given.size);
            let (node, bodies) = driver.add_conditional(owner, &after.list(count)?, shape)?;
            given.bodies = bodies.as_ptr();
            parameters.set(given).map(|()| node)
        })
    }
}
