//! The round trips in place, on iceoryx2. It polls without pause, which is its fastest way.

use std::error::Error;
use std::process::Command;
use std::time::{Duration, Instant};

use iceoryx2::port::publisher::Publisher;
use iceoryx2::port::subscriber::Subscriber;
use iceoryx2::prelude::*;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const CASES: [(&str, usize); 2] =
    [("in_place_round_trip_32", 32), ("in_place_round_trip_6m", 1920 * 1080 * 3)];
const STEPS: usize = 20_000;
const GO_ON: u8 = 1;
const STOP: u8 = 2;

struct Channel {
    publisher: Publisher<ipc::Service, [u8], ()>,
    subscriber: Subscriber<ipc::Service, [u8], ()>,
    size: usize,
    _node: Node<ipc::Service>,
}

impl Channel {
    fn open(out: &str, from: &str, size: usize) -> Result<Self> {
        let node = NodeBuilder::new().create::<ipc::Service>()?;
        let service = |name: &str| -> Result<_> {
            let builder = node.service_builder(&name.try_into()?);
            Ok(builder.publish_subscribe::<[u8]>().open_or_create()?)
        };
        let publisher = service(out)?.publisher_builder().initial_max_slice_len(size).create()?;
        let subscriber = service(from)?.subscriber_builder().create()?;
        Ok(Self { publisher, subscriber, size, _node: node })
    }

    /// Sets the first byte and the last. Yields how many subscribers get it.
    fn send(&self, value: u8) -> Result<usize> {
        let mut sample = self.publisher.loan_slice_uninit(self.size)?;
        sample.payload_mut()[0].write(value);
        sample.payload_mut()[self.size - 1].write(value);
        // SAFETY: the other side reads only those two bytes.
        Ok(unsafe { sample.assume_init() }.send()?)
    }

    fn receive(&self) -> Result<u8> {
        loop {
            if let Some(sample) = self.subscriber.receive()? {
                assert_eq!(sample[0], sample[self.size - 1]);
                return Ok(sample[0]);
            }
        }
    }
}

fn echo(size: usize) -> Result<()> {
    let channel = Channel::open("pong", "ping", size)?;
    channel.send(GO_ON)?;
    while channel.receive()? != STOP {
        channel.send(GO_ON)?;
    }
    Ok(())
}

fn measure(name: &str, size: usize) -> Result<()> {
    let channel = Channel::open("ping", "pong", size)?;
    let mut peer = Command::new(std::env::current_exe()?).args(["--role", name]).spawn()?;
    channel.receive()?;
    std::thread::sleep(Duration::from_millis(200));
    let mut nanos = Vec::with_capacity(STEPS);
    for _ in 0..STEPS {
        let start = Instant::now();
        assert_eq!((channel.send(GO_ON)?, channel.receive()?), (1, GO_ON));
        nanos.push(start.elapsed().as_nanos());
    }
    channel.send(STOP)?;
    assert!(peer.wait()?.success());
    nanos.sort_unstable();
    println!("{name}.p99 {} ns\n{name} {} ns", nanos[STEPS * 99 / 100], nanos[STEPS / 2]);
    Ok(())
}

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let case = CASES.iter().find(|(name, _)| arguments.last().is_some_and(|last| last == name));
    match case {
        Some((_, size)) if arguments[0] == "--role" => echo(*size),
        Some((name, size)) => measure(name, *size),
        None => {
            CASES.iter().for_each(|(name, _)| println!("{name}"));
            Ok(())
        }
    }
}
