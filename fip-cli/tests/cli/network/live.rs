//! `fip sim --live`, through its terminals.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use rustix::fs::{Mode, OFlags};
use tempfile::NamedTempFile;

use super::{Run, VERSION_1, example, fip, run};

/// A run that ends by itself after a minute, so that a test that waits in vain fails.
struct Live {
    child: Child,
    stdout: BufReader<ChildStdout>,
    _file: NamedTempFile,
}

impl Live {
    fn start(network: &str, flags: &[&str]) -> Self {
        let file = NamedTempFile::new().unwrap();
        std::fs::write(&file, network).unwrap();
        let mut command = fip();
        command.args(["sim", "--live", "--for", "1min"]).args(flags).arg(file.path());
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        Self { stdout: BufReader::new(child.stdout.take().unwrap()), child, _file: file }
    }

    /// The paths on the next two lines of the output: the serial end, and the host's.
    fn paths(&mut self, name: &str) -> [String; 2] {
        ["serial", "host"].map(|end| {
            let mut line = String::new();
            self.stdout.read_line(&mut line).unwrap();
            let path = line.trim_end().strip_prefix(&format!("{name} {end} "));
            path.unwrap_or_else(|| panic!("{line:?}")).to_owned()
        })
    }

    fn terminals(&mut self, name: &str) -> [File; 2] {
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        self.paths(name).map(|path| rustix::fs::open(path, flags, Mode::empty()).unwrap().into())
    }

    /// Presses Ctrl-C, and returns the rest of the output.
    fn interrupt(mut self) -> Run {
        let interrupt = format!("kill -INT {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());
        let mut stdout = String::new();
        self.stdout.read_to_string(&mut stdout).unwrap();
        Run { code: self.child.wait().unwrap().code(), stdout, stderr: String::new() }
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The example's scale, with these keys in place of its block length.
fn scale(keys: &str) -> String {
    example("fipsensor.toml").replace("block = 16", keys)
}

/// `len` bytes of every value, which end a block.
fn paste(len: usize) -> Vec<u8> {
    (0..len - 1).map(|index| (index * 7) as u8).chain([b'\r']).collect()
}

/// Writes `bytes` to one terminal, checks that they come out of the other, and returns how long
/// that took.
fn cross(mut from: &File, mut to: &File, bytes: &[u8]) -> Duration {
    let (start, mut received) = (Instant::now(), vec![0; bytes.len()]);
    thread::scope(|scope| {
        scope.spawn(move || from.write_all(bytes).unwrap());
        to.read_exact(&mut received).unwrap();
    });
    assert_eq!(received, bytes);
    start.elapsed()
}

fn cross_both_ways([serial, host]: &[File; 2], bytes: &[u8]) -> [Duration; 2] {
    thread::scope(|scope| {
        let inward = scope.spawn(|| cross(serial, host, bytes));
        [cross(host, serial, bytes), inward.join().unwrap()]
    })
}

#[test]
fn a_paste_longer_than_every_buffer_crosses_whole_both_ways_in_both_modes() {
    thread::scope(|scope| {
        for mode in ["variables", "messages"] {
            scope.spawn(move || {
                let network = scale(&format!("mode = \"{mode}\"\nblock = 32\nbaud = 19200"));
                let mut live = Live::start(&network, &[]);
                cross_both_ways(&live.terminals("scale"), &paste(1500));
                let end = live.interrupt();
                // The file's `serial_in` and `serial_out` would have added to these.
                assert_eq!(end.row(&["serial", "end", "of", "scale"]), ["1500", "1500"]);
                assert_eq!(end.row(&["host", "end", "of", "scale"]), ["1500", "1500"]);
                assert_eq!(end.row(&["host", "of", "scale"])[2..], ["0", "ready"]);
                assert!(!end.stdout.contains("RP_DAT"), "{}", end.stdout);
            });
        }
    });
}

#[test]
fn bytes_cross_no_faster_than_the_serial_line() {
    let mut live = Live::start(&scale("baud = 1200\nformat = \"8E1\""), &[]);
    let terminals = live.terminals("scale");
    // A bus that started late may still be catching up with the clock.
    cross_both_ways(&terminals, b"\r");
    // 120 characters of 11 bits take 1.1 s, of which a busy machine may make up for 0.5 s.
    let times = cross_both_ways(&terminals, &[[b'x'; 119].as_slice(), b"\r"].concat());
    assert!(times.iter().all(|&time| time >= Duration::from_millis(590)), "{times:?}");
}

#[test]
fn each_fipsensor_has_its_own_terminals() {
    // A name that no tag can hold, and a usual port that is taken.
    let network = VERSION_1.replace("\"scale\"", "\"pèse personne\"").replace("0x0701", "0x0559");
    let mut live = Live::start(&network, &[]);
    let (scale, reader) = (live.terminals("pèse personne"), live.terminals("reader"));
    thread::scope(|scope| {
        scope.spawn(|| cross_both_ways(&scale, b"one\ntwo\n"));
        cross_both_ways(&reader, b"12345678");
    });
}

#[test]
fn a_run_ends_with_its_time_and_shows_frames_only_if_asked() {
    let live =
        |flags: &[&str]| run(scale(""), &[&["sim", "--live", "--for", "50ms"], flags].concat());
    let (quiet, with_frames) = (live(&[]), live(&["--frames"]));
    assert_eq!(quiet.row(&["serial", "end", "of", "scale"]), ["0", "0"]);
    assert!(!quiet.stdout.contains("RP_DAT") && with_frames.stdout.contains("RP_DAT"));
    quiet.says("ends after 126 bytes or at '\\r'\n");
    assert!(with_frames.stdout.starts_with("scale serial /"));
    assert_eq!(live(&["--absent", "scale"]).row(&["host", "end", "of", "scale"]), ["0", "0"]);
    run(scale(""), &["sim", "--frames"]).fails(2, "--live");
}

#[test]
fn a_reader_that_takes_only_the_paths_does_not_end_the_run() {
    let (reader, writer) = std::io::pipe().unwrap();
    let network = super::workspace().join("examples/networks/fipsensor.toml");
    let start = Instant::now();
    let mut child = fip()
        .args(["sim", "--live", "--for", "500ms"])
        .arg(network)
        .stdout(writer)
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    assert_eq!(BufReader::new(reader).lines().take(2).count(), 2);
    assert!(child.wait().unwrap().success());
    assert!(start.elapsed() >= Duration::from_millis(500));
}

#[test]
fn a_bus_with_no_room_for_a_host_is_refused() {
    let network = scale("block = 16").replace("\"10ms\"", "\"1ms\"");
    run(network, &["sim", "--live"]).fails(1, "no data could cross \"scale\"");
}

#[test]
#[ignore = "needs socat"]
fn socat_talks_to_an_instrument_that_socat_plays() {
    let mut live = Live::start(&scale("block = 64"), &[]);
    let [serial, host] = live.paths("scale");
    // The instrument sends back all that it gets.
    let mut instrument = Command::new("socat")
        .args([&format!("{serial},raw,echo=0,b9600"), "PIPE"])
        .spawn()
        .unwrap();
    let mut client = Command::new("socat");
    client.args(["STDIO", &format!("{host},raw,echo=0")]);
    let mut client = client.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();

    let (sent, mut received) = (paste(2000), vec![0; 2000]);
    client.stdin.as_mut().unwrap().write_all(&sent).unwrap();
    let read = client.stdout.as_mut().unwrap().read_exact(&mut received);
    for socat in [&mut client, &mut instrument] {
        socat.kill().unwrap();
        socat.wait().unwrap();
    }
    read.unwrap();
    assert_eq!(received, sent);
}

#[test]
#[ignore = "a long run, which fills the system's own buffers"]
fn a_sweep_of_pastes_that_nobody_reads_loses_nothing() {
    let mut live = Live::start(&scale("baud = 19200\nend = \"\"").replace("serial_", "# "), &[]);
    let [mut serial, mut host] = live.terminals("scale");
    let (sent, mut received) = (paste(126 * 250), vec![0; 126 * 250]);
    thread::scope(|scope| {
        scope.spawn(|| serial.write_all(&sent).unwrap());
        thread::sleep(Duration::from_secs(20));
        host.read_exact(&mut received).unwrap();
    });
    assert!(received == sent);
}
