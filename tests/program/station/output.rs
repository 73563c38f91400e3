//! Live output.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpListener, UdpSocket};

use super::running::*;
use crate::run::Scratch;

#[test]
fn each_outlet_gets_what_was_chosen_for_it() {
    let scratch = Scratch::new();
    let modis = Pass::new("--frames 20");
    let airs = Pass::new("--frames 30 --channel 35 --apid 404");
    let receivers = [(); 2].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
    let [for_frames, for_packets] = receivers.each_ref().map(|to| to.local_addr().unwrap());
    let mut run = Running::start(
        &scratch,
        &format!(
            "decode tcp-listen://:0 --out out --frames \
             --send-frames tcp-listen://:0 --send-frames udp://{for_frames},channel=35 \
             --send-packets tcp-listen://:0,apid=400-410 --send-packets udp://{for_packets},channel=30"
        ),
    );
    let frames = connect(run.address("sending frames"));
    let packets = connect(run.address("sending packets"));
    // As netcat does when its own input ends.
    packets.shutdown(Shutdown::Write).unwrap();
    run.send(&[&modis.signal[..], &airs.signal].concat());
    let (frames, packets) = (read_all(frames), read_all(packets));
    run.exits(0);
    assert!(frames == scratch.read("out/frames.bin") && packets == airs.packets);

    let [frame_datagrams, packet_datagrams] = receivers.map(|receiver| {
        receiver.set_nonblocking(true).unwrap();
        let mut buffer = vec![0; 1 << 16];
        let next = || receiver.recv(&mut buffer).ok().map(|len| buffer[..len].to_vec());
        std::iter::from_fn(next).collect::<Vec<_>>()
    });
    let airs_frames: Vec<_> = frames.chunks(FRAME).skip(modis.signal.len() / CADU).collect();
    assert!(!airs_frames.is_empty() && frame_datagrams == airs_frames);
    assert!(packet_datagrams.concat() == modis.packets);
    let declared = |packet: &[u8]| usize::from(u16::from_be_bytes([packet[4], packet[5]])) + 7;
    assert!(packet_datagrams.iter().all(|packet| packet.len() == declared(packet)));
}

#[test]
fn a_stalled_subscriber_is_dropped_and_costs_the_files_and_the_others_nothing() {
    let (scratch, pass) = (Scratch::new(), Pass::new("--frames 60000 --errors 2"));
    let mut run = Running::start(
        &scratch,
        "decode tcp-listen://:0 --out out --pds --send-frames tcp-listen://:0",
    );
    let [mut stalled, mut reading, dead] = [(); 3].map(|()| connect(run.address("sending frames")));
    run.logs("joined", 3);
    drop(dead);
    let (mut sender, mut received, mut sent) = (connect(run.input()), 0, 0);
    for piece in pass.signal.chunks(4000 * CADU) {
        sender.write_all(piece).unwrap();
        sent += piece.len() / CADU;
        // The last frames may wait for the next piece.
        let due = ((sent - 2) * FRAME) as u64 - received;
        received += io::copy(&mut (&mut reading).take(due), &mut io::sink()).unwrap();
    }
    drop(sender);
    assert_eq!(received as usize + read_all(reading).len(), sent * FRAME);
    run.exits(0);
    run.logs(&format!("dropped subscriber {}", stalled.local_addr().unwrap()), 1);
    let end = io::copy(&mut stalled, &mut io::sink()).unwrap_err();
    assert_eq!(end.kind(), ErrorKind::ConnectionReset);
    let summary = scratch.json("out/summary.json");
    assert_eq!(summary["live"]["dropped_subscribers"], 1);
    assert!(scratch.read(&format!("out/{MODIS}")) == pass.packets);
    let data = summary["pds"]["64"]["data"].as_str().unwrap();
    assert!(scratch.read(&format!("out/{data}")) == pass.packets);
}

#[test]
fn subscribers_past_the_limit_are_refused_until_one_leaves() {
    let (scratch, pass) = (Scratch::new(), Pass::new("--frames 20"));
    let mut run = Running::start(
        &scratch,
        "decode tcp-listen://:0 --out out --send-packets tcp-listen://:0 --max-subscribers 2",
    );
    let [leaving, staying, refused] = [(); 3].map(|()| connect(run.address("sending packets")));
    assert!(read_all(refused).is_empty());
    drop(leaving);
    let late = connect(run.address("sending packets"));
    run.logs("joined", 3);
    run.send(&pass.signal);
    assert!(read_all(staying) == pass.packets && read_all(late) == pass.packets);
    run.exits(0);
    assert_eq!(scratch.json("out/summary.json")["live"]["refused_subscribers"], 1);
}

#[test]
fn a_consumer_is_called_and_is_called_again_after_it_closes() {
    let scratch = Scratch::new();
    let passes = [1, 2].map(|seed| Pass::new(&format!("--frames 200 --seed {seed}")));
    let consumer = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = consumer.local_addr().unwrap();
    let mut run =
        Running::start(&scratch, &format!("decode - --out out --send-packets tcp://{address}"));
    for pass in &passes {
        let (mut connection, mut got) = (consumer.accept().unwrap().0, vec![0; pass.packets.len()]);
        connection.set_read_timeout(Some(PATIENCE)).unwrap();
        run.pipe(&pass.signal);
        connection.read_exact(&mut got).unwrap();
        assert!(got == pass.packets);
    }
    run.logs("calling again", 2);
    run.stop();
    assert_eq!(scratch.json("out/summary.json")["live"]["unsent_bytes"], 0);
}

#[test]
fn a_consumer_gets_every_frame_of_a_file_that_is_longer_than_any_buffer() {
    let scratch = Scratch::new();
    scratch.run("synth pass --out in --frames 50000");
    let consumer = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = consumer.local_addr().unwrap();
    let mut run = Running::start(
        &scratch,
        &format!("decode in --out out --frames --send-frames tcp://{address}"),
    );
    let connection = consumer.accept().unwrap().0;
    run.logs("link aqua-x", 1);
    std::thread::sleep(std::time::Duration::from_millis(500));
    let frames = read_all(connection);
    run.exits(0);
    assert!(frames == scratch.read("out/frames.bin"));
}

#[test]
fn a_consumer_that_never_reads_does_not_stop_the_packets_of_a_file() {
    let (scratch, pass) = (Scratch::new(), Pass::new("--frames 80000"));
    scratch.write("in", &pass.signal);
    let consumer = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = consumer.local_addr().unwrap();
    let mut run =
        Running::start(&scratch, &format!("decode in --out out --send-frames tcp://{address}"));
    run.exits(0);
    assert!(scratch.read(&format!("out/{MODIS}")) == pass.packets);
    assert_eq!(run.log().matches("stopped reading").count(), 1);
}

#[test]
fn a_burst_at_the_start_does_not_overflow_the_queue_of_datagrams() {
    let (scratch, pass) = (Scratch::new(), Pass::new("--frames 20000"));
    let receiver = UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = receiver.local_addr().unwrap();
    let mut run = Running::start(
        &scratch,
        &format!("decode tcp-listen://:0 --out out --send-frames udp://{address}"),
    );
    run.send(&pass.signal);
    run.exits(0);
    assert_eq!(scratch.json("out/summary.json")["live"]["unsent_datagrams"], 0);
    assert!(!run.log().contains("not sent"));
}
