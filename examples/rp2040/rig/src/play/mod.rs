//! The `play` command.

pub mod input;
pub mod profile;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Context, Result, ensure};

use self::input::Input;
use self::profile::Profiler;
use crate::bench::Bench;
use crate::image::{Image, Settings, build};
use crate::rate::Rate;
use crate::wave::{Wave, write_vcd};

/// A second on the bus takes several in the emulator.
const MAX_SECONDS: u64 = 60;

#[derive(clap::Args)]
pub struct Options {
    /// station, gateway, arbiter, nanofip, another name in src/bin, or the path of a built .elf file
    image: String,
    /// What the rest of the bus sends: a VCD, a sigrok session or a logic analyser's CSV
    #[arg(value_name = "IN.vcd")]
    input: PathBuf,
    /// Where the wires line, txd and enable are written
    #[arg(value_name = "OUT.vcd")]
    output: PathBuf,
    /// 31.25k, 1M or 2.5M
    #[arg(long, default_value = "1M", value_parser = Rate::parse)]
    rate: Rate,
    /// The address on the straps, from 0 to 0xff
    #[arg(long, default_value = "0", value_parser = parse_address)]
    address: u8,
    /// Builds the image with this turnaround, such as 10us, in place of the rate's usual one
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    turnaround: Option<u64>,
    /// Builds the image for this system clock [default: 125, and 200 at 2.5M]
    #[arg(long)]
    mhz: Option<u32>,
    /// The wire to play, if several in IN change
    #[arg(long, value_name = "NAME")]
    wire: Option<String>,
    /// Plays the wire inverted, for a capture made with D+ and D- swapped
    #[arg(long)]
    invert: bool,
    /// Adds the gateway's wires serial_in and serial_out to OUT, and plays FILE into serial_in
    #[arg(long, value_name = "FILE", require_equals = true)]
    serial: Option<Option<PathBuf>>,
    /// Plays IN only up to this time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    until: Option<u64>,
    /// Prints the first core's cycles by symbol, by inlined function and by line
    #[arg(long)]
    profile: bool,
    /// Writes a row for each instruction: nanoseconds, cycles, address, line and functions
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Starts the profile and the trace at this time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    from: Option<u64>,
    /// Ends the profile and the trace at this time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    to: Option<u64>,
}

fn parse_address(text: &str) -> Result<u8> {
    let address = match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => u8::from_str_radix(digits, 16),
        None => text.parse(),
    };
    address.ok().context("an address is 0 to 255, or 0x00 to 0xff")
}

fn parse_time(text: &str) -> Result<u64> {
    Ok(crate::units::parse_duration(text)?.as_nanos())
}

pub fn run(options: &Options) -> Result<()> {
    let until = options.until.unwrap_or(u64::MAX);
    let mut input = read(&options.input, options.wire.as_deref(), until)?;
    input.wave.initial ^= options.invert;
    let serial = match &options.serial {
        Some(Some(path)) => read(path, None, until)?,
        _ => Input { wave: Wave::resting(true), end: 0 },
    };
    let window = options.from.unwrap_or(0)..options.to.unwrap_or(u64::MAX);
    ensure!(!window.is_empty(), "--to must be later than --from");
    let image = Rc::new(image(options)?);
    // A path that cannot be written is reported before the run, which may be long.
    create(&options.output, options)?;
    let trace = options.trace.as_deref().map(|path| create(path, options)).transpose()?;
    let watched = options.profile || trace.is_some();
    let mut profiler = watched.then(|| Profiler::new(&image, window, trace));

    let last_edge = input.wave.edges.last().copied().unwrap_or(0);
    let end = input.end.max(serial.end).max(last_edge + options.rate.silence);
    let mut bench = Bench::new(options.rate, input.wave);
    bench.connect(&image, options.address)?.serial_in.wave = serial.wave;
    let outcome = play(&mut bench, end, &mut profiler);

    // What led up to a crash is written too.
    let node = &bench.nodes[0];
    let mut wires = vec![("line", &bench.line), ("txd", &node.txd), ("enable", &node.enable)];
    if options.serial.is_some() {
        wires.extend([("serial_in", &node.serial_in.wave), ("serial_out", &node.serial_out)]);
    }
    write_vcd(&options.output, &wires, bench.now)?;
    print_summary(&bench);
    if let Some(profiler) = profiler {
        if options.profile {
            profiler.print();
        }
        profiler.finish_trace().context("cannot write the trace")?;
    }
    outcome
}

fn read(path: &Path, wire: Option<&str>, until: u64) -> Result<Input> {
    let limit = MAX_SECONDS * 1_000_000_000;
    let input = input::read(path, wire, until.min(limit));
    let mut input = input.with_context(|| format!("cannot play {path:?}"))?;
    input.end = input.end.min(until);
    ensure!(
        input.end <= limit,
        "{path:?} lasts {:.1} s, and at most {MAX_SECONDS} s are played: shorten it with --until",
        input.end as f64 / 1e9
    );
    Ok(input)
}

fn create(path: &Path, options: &Options) -> Result<File> {
    ensure!(path != "-", "the output must be a file, and cannot be -");
    let inputs = [&options.input].into_iter().chain(options.serial.iter().flatten());
    let mut inputs = inputs.filter_map(|input| input.canonicalize().ok());
    let is_input = path.canonicalize().is_ok_and(|path| inputs.any(|input| input == path));
    ensure!(!is_input, "{path:?} is an input, and would be overwritten");
    File::create(path).with_context(|| format!("cannot write {path:?}"))
}

fn image(options: &Options) -> Result<Image> {
    let Options { rate, turnaround, mhz, .. } = *options;
    if options.image.ends_with(".elf") {
        let as_built = turnaround.is_none() && mhz.is_none();
        ensure!(as_built, "--turnaround and --mhz cannot change an image that is built already");
        return Image::load(Path::new(&options.image));
    }
    if let Some(turnaround) = turnaround {
        ensure!(
            (2 * rate.bit..rate.silence).contains(&turnaround),
            "at {rate} the turnaround must be at least {} µs, and below the silence time of {} µs",
            2.0 * rate.bit as f64 / 1e3,
            rate.silence / 1000
        );
    }
    let settings = Settings { rate, turnaround, mhz };
    build(&[&options.image], settings)?;
    Image::load(&settings.path_of(&options.image))
}

/// Runs until `end`, and then until the frame that the image is sending has ended.
fn play(bench: &mut Bench, end: u64, profiler: &mut Option<Profiler>) -> Result<()> {
    let mut run_until = |bench: &mut Bench, end| match profiler {
        Some(profiler) => bench.watch_until(end, |now, executed| profiler.record(now, executed)),
        None => bench.run_until(end),
    };
    run_until(bench, end)?;
    let rate = bench.rate;
    while bench.is_driven() {
        ensure!(bench.now < end + rate.longest_frame(), "the image left its bus driver on");
        run_until(bench, bench.now + rate.bit)?;
    }
    // A decoder sees the end of a frame only once some time has passed.
    let released = bench.nodes[0].enable.edges.last().copied().unwrap_or(0);
    run_until(bench, released + 2 * rate.bit)
}

fn print_summary(bench: &Bench) {
    let node = &bench.nodes[0];
    let (fixed, stack) = (node.chip.image.static_ram, node.chip.peak_stack());
    println!(
        "{} frames sent in {:.3} ms at {} MHz; {} bytes of RAM, of which {stack} are stack",
        node.enable.edges.len().div_ceil(2),
        bench.now as f64 / 1e6,
        f64::from(node.chip.hertz()) / 1e6,
        fixed + stack,
    );
    let passed = |time: u64| bench.input.wave.edges.partition_point(|&edge| edge < time);
    let frames = node.enable.edges.as_chunks().0.iter();
    let collided: Vec<_> = frames.filter(|&&[rise, fall]| passed(rise) != passed(fall)).collect();
    if let Some([first, _]) = collided.first() {
        let (count, first) = (collided.len(), *first as f64 / 1e3);
        eprintln!("warning: {count} of them collided with IN's signal, the first at {first:.1} µs");
    }
    if let Some(places) = node.chip.flash_use() {
        eprintln!("warning: flash is slower on the part than here, and was used at {places}");
    }
}
