//! A profile's latest run in the Trace Event Format.

use core::fmt::{self, Display, Write};

use super::{Profile, duration};

pub(super) struct Trace<'a>(pub(super) Profile<'a>);

impl Display for Trace<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Profile {
            plan, runs, rate, ..
        } = self.0;
        let ran = self
            .0
            .nodes()
            .filter(|timing| timing.calls() > 0 && timing.record.latest.run == runs);
        let graph = Json(plan.0.name);
        writeln!(f, r#"{{"displayTimeUnit":"ns","traceEvents":["#)?;
        write!(
            f,
            r#"{{"ph":"M","pid":1,"name":"process_name","args":{{"name":{graph}}}}}"#
        )?;

        // Perfetto takes thread 0 for the kernel's idle task, and 1 here for the process itself.
        let thread = |stream: usize| stream + 2;
        let streams = ran
            .clone()
            .map(|timing| timing.record.latest.stream + 1)
            .max();
        for stream in 0..streams.unwrap_or(0) {
            let thread = thread(stream);
            writeln!(f, ",")?;
            write!(
                f,
                r#"{{"ph":"M","pid":1,"tid":{thread},"name":"thread_name","args":{{"name":"stream {stream}"}}}}"#
            )?;
        }
        for timing in ran {
            let call = timing.record.latest;
            let name = Json(timing.name());
            // Rounding both ends, not the length, keeps a body's nodes inside their own.
            let [start, end] =
                [call.start, call.end].map(|ticks| duration(ticks, rate, 1).as_nanos());
            let thread = thread(call.stream);
            let length = Micros(end.saturating_sub(start));
            let start = Micros(start);
            let calls = timing.calls();
            let mean = Micros(timing.mean().as_nanos());
            let critical = timing.record.analysis.is_critical;
            writeln!(f, ",")?;
            write!(
                f,
                r#"{{"ph":"X","pid":1,"tid":{thread},"name":{name},"ts":{start},"dur":{length},"#
            )?;
            write!(
                f,
                r#""args":{{"calls":{calls},"mean_us":{mean},"critical":{critical}}}}}"#
            )?;
        }
        write!(f, "\n]}}")
    }
}

/// Nanoseconds, written as microseconds with no floating point.
struct Micros(u128);

impl Display for Micros {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:03}", self.0 / 1000, self.0 % 1000)
    }
}

/// A JSON string, in ASCII so that any console carries it.
struct Json<'a>(&'a str);

impl Display for Json<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        for unit in self.0.encode_utf16() {
            match u8::try_from(unit) {
                Ok(byte @ (b'"' | b'\\')) => write!(f, "\\{}", char::from(byte))?,
                Ok(byte @ b' '..=b'~') => f.write_char(byte.into())?,
                _ => write!(f, "\\u{unit:04x}")?,
            }
        }
        f.write_char('"')
    }
}

#[cfg(test)]
mod tests {
    extern crate std;
    use std::string::ToString;

    #[test]
    fn names_are_escaped() {
        let json = super::Json("a\"b\\c\n\u{f6}\u{1d465}").to_string();
        assert_eq!(json, r#""a\"b\\c\u000a\u00f6\ud835\udc65""#);
    }
}
