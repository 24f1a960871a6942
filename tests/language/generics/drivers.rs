//! Graphs over embedded-hal's traits.

use std::cell::Cell;

use dag_runtime::{Arena, dag};
use dag_tests::clock::{after, block_on};
use embedded_hal::i2c::{ErrorKind, ErrorType, I2c, Operation};

/// Answers every read with the address, until it has none `left`.
struct Bus<'a> {
    left: &'a Cell<u8>,
}

impl ErrorType for Bus<'_> {
    type Error = ErrorKind;
}

impl I2c for Bus<'_> {
    fn transaction(&mut self, address: u8, all: &mut [Operation]) -> Result<(), ErrorKind> {
        let left = self.left.get().checked_sub(1).ok_or(ErrorKind::Bus)?;
        self.left.set(left);
        for operation in all {
            if let Operation::Read(bytes) = operation {
                bytes.fill(address);
            }
        }
        Ok(())
    }
}

dag! {
    #[dag(error = I::Error, max_arena = 2)]
    graph Sensor<I: I2c, const ADDRESS: u8 = 0x48> {
        state bus: I;
        node raw: [u8; 2] = bus.write_read(ADDRESS, &[0], &mut out)?;
        node reading: u16 = u16::from_be_bytes(raw);
        output reading, raw;
    }

    #[dag(error = I::Error, profile)]
    async graph Station<I: I2c> {
        state sensor: graph Sensor<I, 2>;
        node read: { reading: move u16, raw: [u8; 2] } = graph sensor()?;
        node sum: u16 = after(1, read.reading + u16::from(read.raw[0])).await;
        output sum;
    }
}

#[test]
fn a_state_may_be_any_bus() {
    let left = &Cell::new(1);
    let mut sensor: Sensor<_> = Sensor::new(Bus { left });
    assert_eq!(sensor.run().unwrap().reading, 0x4848);
    let error = sensor.run().unwrap_err();
    assert_eq!((error.node(), error.into_inner()), ("raw", ErrorKind::Bus));
}

#[test]
fn the_bus_may_be_borrowed_and_the_arena_lent() {
    let mut bus = Bus {
        left: &Cell::new(2),
    };
    let mut arena = Arena::<{ Sensor::<Bus>::PLAN.arena_bytes() }>::new();
    let mut first = Sensor::<_, 1>::new_in(&mut arena, &mut bus);
    assert_eq!(first.run().unwrap().raw, &[1, 1]);
    let mut second = Sensor::<_, 3>::detached(&mut bus);
    assert_eq!(second.run_in(&mut arena).unwrap().raw, &[3, 3]);
}

#[test]
fn a_parent_passes_its_parameter_on() {
    let left = &Cell::new(1);
    let mut station = Station::new(Sensor::detached(Bus { left }));
    assert_eq!(block_on(station.run()).unwrap().sum, 0x204);
    assert_eq!(block_on(station.run()).unwrap_err().node(), "read.raw");
    assert!(Station::<Bus>::PLAN.contains("read.reading"));
}
