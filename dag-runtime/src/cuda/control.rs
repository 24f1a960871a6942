//! Branches, loops, filters and delays on the device.
//!
//! Graph mode makes conditional nodes, which a kernel sets. Stream mode brings each decision to the
//! host, and issues only the work that runs.

use cudarc::driver::sys::{self, CUgraphConditionalNodeType as Kind};

use super::convert::Reads;
use super::error::{Doing, Error, ErrorKind};
use super::handle::Mut;
use super::kernel::{Kernel, Launch};
use super::recorder::{Recorder, Sink};
use super::resources::Region;
use super::select::{Picked, Selection};
use super::steps::Steps;
use crate::logging::emit;

/// The drivers that brought IF and WHILE nodes, and IF with two bodies and SWITCH.
pub(super) const CONDITIONALS: i32 = 12040;
const SWITCHES: i32 = 12080;

/// What the `select` kernel stores when no body runs, and so the most bodies there can be.
const NONE: u32 = 255;
/// Has `set_condition` pass on the index itself.
const INDEX: u32 = 256;

const SELECT: Kernel = Kernel::ptx("select", include_str!("control.ptx"));
const COMMIT: Kernel = Kernel::ptx("commit", include_str!("control.ptx"));
const SET_CONDITION: Kernel = Kernel::ptx("set_condition", include_str!("conditional.ptx"));
const ONE_THREAD: Launch = Launch::new([1; 3], [1; 3]);

type Body<'a, 'r> = &'a mut dyn FnMut(&mut Recorder<'r>, usize) -> Result<(), Error>;

/// What can end a loop besides its condition.
#[derive(Clone, Copy, Default)]
struct Stop {
    codes: Region,
    passes: u64,
    limit: u64,
}

impl<'r> Steps<'_, 'r> {
    /// Runs the body that `selection` picks, if any. Where the host picks, a `lazy` body is recorded
    /// only if it is the one, so going to or from it builds the graph again.
    pub fn branch(
        self,
        selection: Selection,
        lazy: &[bool],
        body: Body<'_, 'r>,
    ) -> Result<(), Error> {
        let (cuda, count) = (self.0, lazy.len());
        let chosen = match selection.0 {
            Picked::Host(chosen) => chosen,
            Picked::Device { .. } => None,
        };
        let is_left_out =
            |index: usize| lazy[index] && chosen.is_some_and(|chosen| chosen != index);
        for index in (0..count).filter(|&index| lazy[index]) {
            match &mut cuda.sink {
                Sink::Build(builder) => builder.note(is_left_out(index).into()),
                Sink::Update(updater) => updater.expect(is_left_out(index).into()),
                Sink::Prepare | Sink::Streams { .. } => {}
            }
        }
        let body: Body<'_, 'r> = &mut |cuda, index| {
            if is_left_out(index) {
                Ok(())
            } else {
                body(cuda, index)
            }
        };
        cuda.require(
            count <= NONE as usize,
            "on CUDA a `match` has at most 255 arms",
        )?;
        if let (Picked::Host(Some(index)), Sink::Streams { .. }) = (selection.0, &cuda.sink) {
            return if index < count {
                cuda.inside_body(None, index, body)
            } else {
                Ok(())
            };
        }
        let picked = cuda.resources.scratch.take(1, 1)?;
        cuda.select(selection, Stop::default(), picked)?;
        if let Sink::Streams { .. } = cuda.sink {
            let index = cuda.read_back(picked)?;
            return if index < count {
                cuda.inside_body(None, index, body)
            } else {
                Ok(())
            };
        }
        if count > 1 && cuda.resources.driver < SWITCHES && matches!(cuda.sink, Sink::Build(_)) {
            emit!(warn Warn, "{}: node `{}` takes an IF node for each of its {} bodies, as ELSE and SWITCH need CUDA 12.8", cuda.graph(), cuda.node, count);
        }
        match count {
            2 if cuda.resources.driver >= SWITCHES => {
                cuda.conditional(Kind::CU_GRAPH_COND_TYPE_IF, picked, 0, 2, body)
            }
            3.. if cuda.resources.driver >= SWITCHES => {
                cuda.conditional(Kind::CU_GRAPH_COND_TYPE_SWITCH, picked, INDEX, count, body)
            }
            _ => (0..count).try_for_each(|index| {
                cuda.conditional(
                    Kind::CU_GRAPH_COND_TYPE_IF,
                    picked,
                    index as u32,
                    1,
                    &mut |cuda, _| body(cuda, index),
                )
            }),
        }
    }

    /// Does `work`, as one step, if a filter has yielded.
    pub fn when(
        self,
        flag: Mut<'r, bool>,
        work: &mut dyn FnMut(&mut Recorder<'r>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (cuda, body): (_, Body<'_, 'r>) = (self.0, &mut |cuda, _| {
            work(cuda).and_then(|()| cuda.finish_step())
        });
        if !matches!(cuda.sink, Sink::Streams { .. }) {
            return cuda.conditional(Kind::CU_GRAPH_COND_TYPE_IF, flag.address(), 1, 1, body);
        }
        if cuda.read_back(flag.address())? == 1 {
            cuda.inside_body(None, 0, body)
        } else {
            Ok(())
        }
    }

    /// Runs `body` while `condition` picks body 0, at most `limit` times, and until a node in it fails.
    pub fn repeat(
        self,
        limit: Option<usize>,
        condition: &mut dyn FnMut(&mut Recorder<'r>) -> Result<Selection, Error>,
        body: &mut dyn FnMut(&mut Recorder<'r>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let cuda = self.0;
        let (picked, mut stop) = (cuda.resources.scratch.take(1, 1)?, Stop::default());
        if let Some(limit) = limit {
            let passes = cuda.scratch::<u32>(2)?;
            cuda.memset(passes, 0)?;
            (stop.passes, stop.limit) = (passes.address(), limit as u64);
        }
        let first_word = cuda.failure_words;
        let mut decide = |cuda: &mut Recorder<'r>| {
            let selection = condition(cuda)?;
            cuda.select(
                selection,
                Stop {
                    codes: cuda.codes_from(first_word),
                    ..stop
                },
                picked,
            )
        };
        decide(cuda)?;

        if let Sink::Streams { .. } = cuda.sink {
            let (answer, mark) = (cuda.resources.pinned.take(1, 1)?, cuda.mark());
            while cuda.read_back_to(picked, answer)? == 0 {
                // The last pass has finished without a failure, so this one can have its memory.
                cuda.rewind(mark);
                cuda.inside_body(None, 0, &mut |cuda, _| {
                    body(cuda).and_then(|()| decide(cuda))
                })?;
            }
            return Ok(());
        }
        let handle = cuda.set_new_condition(picked, 0)?;
        cuda.add_conditional(handle, Kind::CU_GRAPH_COND_TYPE_WHILE, 1, &mut |cuda, _| {
            body(cuda)?;
            // As a write, to follow every op of the pass that can fail.
            cuda.touch(cuda.codes, true);
            decide(cuda)?;
            cuda.set_condition(handle, picked, 0)?;
            cuda.finish_step()
        })
    }

    /// Gives a delay its next value, unless a node of its graph has failed.
    pub fn commit<T>(
        self,
        source: impl Reads<'r, Target = T>,
        delay: Mut<'r, T>,
    ) -> Result<(), Error> {
        let cuda = self.0;
        let (source, codes) = (
            source.read(cuda)?,
            cuda.codes_from(cuda.child.map_or(0, |child| child.first_word)),
        );
        if codes.bytes == 0 {
            return cuda.copy(source, delay);
        }
        let arguments = (source, delay, source.bytes, codes.address, codes.bytes / 4);
        // SAFETY: both are a `T`, the kernel keeps to that size, and it only reads the words.
        unsafe { cuda.launch(COMMIT, Launch::threads(source.bytes), arguments) }
    }

    /// Puts the current step behind every op that can fail.
    pub fn follow_failures(self) {
        self.0.touch(self.0.codes, true);
    }
}

impl<'r> Recorder<'r> {
    /// The failure words from `first` on that the run has used so far.
    fn codes_from(&self, first: usize) -> Region {
        Region {
            address: self.codes.address + 4 * first as u64,
            bytes: 4 * (self.failure_words - first),
        }
    }

    fn select(&mut self, selection: Selection, stop: Stop, picked: u64) -> Result<(), Error> {
        let (value, flip, cases, otherwise) = match selection.0 {
            Picked::Device { value, flip, cases } => (value, flip, cases, NONE),
            Picked::Host(None) if !self.is_preparing() => return Err(Error::deferred()),
            Picked::Host(index) => (
                Region::default(),
                0,
                Region::default(),
                index.unwrap_or(0) as u32,
            ),
        };
        let Stop {
            codes,
            passes,
            limit,
        } = stop;
        let arguments = (
            value.address,
            value.bytes as u32,
            flip,
            cases.address,
            cases.bytes / 24,
            otherwise,
            codes.address,
            codes.bytes / 4,
            passes,
            limit,
            picked,
        );
        // SAFETY: the kernel reads each region within its size, and writes only this node's scratch.
        unsafe { self.launch(SELECT, ONE_THREAD, arguments) }
    }

    fn read_back(&mut self, byte: u64) -> Result<usize, Error> {
        let answer = self.resources.pinned.take(1, 1)?;
        self.read_back_to(byte, answer)
    }

    /// Waits for the current stream, and gives a byte of the device's.
    fn read_back_to(&mut self, byte: u64, answer: u64) -> Result<usize, Error> {
        let Sink::Streams {
            current,
            capturing: false,
            ..
        } = self.sink
        else {
            let message = "in stream mode the host takes this decision, so it cannot be captured";
            return Err(Error::new(ErrorKind::NotCapturable, message));
        };
        self.transfer(super::command::Direction::ToHost, byte, answer, 1)?;
        // SAFETY: the stream is live, and once it is idle nothing writes the pinned byte.
        unsafe {
            sys::cuStreamSynchronize(current.cu_stream()).doing("wait for a condition")?;
            Ok(Region {
                address: answer,
                bytes: 1,
            }
            .as_host()[0]
                .into())
        }
    }

    fn conditional(
        &mut self,
        kind: Kind,
        picked: u64,
        wanted: u32,
        count: usize,
        body: Body<'_, 'r>,
    ) -> Result<(), Error> {
        let handle = self.set_new_condition(picked, wanted)?;
        self.add_conditional(handle, kind, count, body)
    }

    fn set_new_condition(&mut self, picked: u64, wanted: u32) -> Result<u64, Error> {
        let handle = match &mut self.sink {
            Sink::Build(builder) => builder.new_handle()?,
            Sink::Update(updater) => updater.next_handle(),
            Sink::Prepare | Sink::Streams { .. } => 0,
        };
        self.set_condition(handle, picked, wanted).map(|()| handle)
    }

    fn set_condition(&mut self, handle: u64, picked: u64, wanted: u32) -> Result<(), Error> {
        if !self.resources.uses_conditionals {
            return Ok(());
        }
        // SAFETY: the kernel reads one byte, and the handle is of the graph that it runs in.
        unsafe { self.launch(SET_CONDITION, ONE_THREAD, (handle, picked, wanted)) }
    }

    fn add_conditional(
        &mut self,
        handle: u64,
        kind: Kind,
        count: usize,
        body: Body<'_, 'r>,
    ) -> Result<(), Error> {
        let graphs = match &mut self.sink {
            Sink::Build(builder) => builder.add_conditional(handle, kind, count)?,
            _ => std::vec::Vec::new(),
        };
        (0..count).try_for_each(|index| self.inside_body(graphs.get(index).copied(), index, body))
    }

    /// Records a body, in graph mode into the graph that its conditional node has for it.
    fn inside_body(
        &mut self,
        graph: Option<sys::CUgraph>,
        index: usize,
        body: Body<'_, 'r>,
    ) -> Result<(), Error> {
        if let (Sink::Build(builder), Some(graph)) = (&mut self.sink, graph) {
            builder.enter(Some(graph));
        }
        let outer = (self.nested, self.in_body);
        (self.nested, self.in_body) = (true, true);
        body(self, index)?;
        (self.nested, self.in_body) = outer;
        match &mut self.sink {
            Sink::Build(builder) => builder.leave(),
            _ => Ok(()),
        }
    }
}
