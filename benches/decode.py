#!/usr/bin/env python3
"""Measures `fip decode` on generated captures, which it deletes afterwards.

    benches/decode.py speed    against `sigrok-cli -P ook`, on one second of busy 1 Mbit/s traffic
    benches/decode.py memory   peak memory and speed on 1 GB of each format
    benches/decode.py limits   time and peak memory to refuse oversized input

It needs GNU time, and sigrok-cli for `speed`. It exits with 1 if a target is missed.
"""

import argparse
import itertools
import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

MIN_SPEEDUP = 40
MAX_MEGABYTES = 50
MAX_REFUSAL_SECONDS = 2
HALF_BIT_NS = 500
# Half-bits of a 1 Mbit/s bus in IEC framing.
HEAD = "1001100110011001" "1011001001001101"
TAIL = "1011001100100110"
TURNAROUND = "0" * 28
SESSION = "[device 1]\ncapturefile=logic-1\nsamplerate=24 MHz\nunitsize=1\nprobe1=rxd\n"
VCD = "$timescale 1 ns $end\n$var wire 1 ! rxd $end\n$var wire 1 c clk $end\n$enddefinitions $end\n"


def frame(body):
    fcs = 0xFFFF
    for byte in body:
        fcs ^= byte << 8
        for _ in range(8):
            fcs = (fcs << 1 ^ (0x1DCF if fcs & 0x8000 else 0)) & 0xFFFF
    bits = "".join(f"{byte:08b}" for byte in body + (fcs ^ 0xFFFF).to_bytes(2, "big"))
    return HEAD + "".join("10" if bit == "1" else "01" for bit in bits) + TAIL


def cycle():
    """The half-bits of 10 ms in which transactions follow each other, and its frame count."""
    rng, halves, frames = random.Random(1), TURNAROUND, 0
    for station in itertools.count(1):
        value = rng.randbytes(rng.choice([2, 8, 8, 16, 32])) + b"\x05"
        question, answer = bytes([3, 6, station]), bytes([2, 0x40, len(value)]) + value
        transaction = frame(question) + TURNAROUND + frame(answer) + TURNAROUND
        if len(halves + transaction) > 20_000:
            return halves.ljust(20_000, "0"), frames
        halves, frames = halves + transaction, frames + 2


def edges(halves):
    return [(i, level) for i, level in enumerate(halves) if i == 0 or level != halves[i - 1]]


HALVES, FRAMES = cycle()
EDGES = [(half * HALF_BIT_NS, level) for half, level in edges(HALVES)]


def write_cycles(path, header, rows, size):
    """Repeats `rows`, with the cycle's number for each @, up to `size` bytes. Gives the count."""
    with open(path, "w") as file:
        file.write(header)
        for count in itertools.count():
            if file.tell() >= size:
                return count
            file.write(rows.replace("@", f"{count:02}"))


def busy_vcd(path, size):
    rows = "".join(f"#@{ns:07}\n{level}!\n" for ns, level in EDGES)
    return write_cycles(path, VCD, rows, size) * FRAMES


def late_vcd(path, size):
    """A clock throughout, and traffic in the last 10 ms only."""
    rows = "".join(f"#@{i * 500:07}\n{i % 2}c\n" for i in range(20_000))
    count = write_cycles(path, VCD, rows, size)
    with open(path, "a") as file:
        file.writelines(f"#{count}{ns:07}\n{level}!\n" for ns, level in EDGES)
    return FRAMES


def every_identifier(path, _size):
    """The most that the diagnosis can be made to remember: each question for each identifier."""
    with open(path, "w") as file:
        file.write(VCD.replace("1 ns", f"{HALF_BIT_NS} ns"))
        questions = itertools.product([0x03, 0x05, 0x09, 0x29], range(256), range(256))
        for count, question in enumerate(questions, 1):
            changes = edges(TURNAROUND + frame(bytes(question)))
            file.writelines(f"#{count * 156 + half} {level}!\n" for half, level in changes)
    return count


def digital_csv(path, size):
    rows = "".join(f"@{ns:07}e-9,{level},0\n" for ns, level in EDGES)
    return write_cycles(path, "Time [s],Channel 0,Channel 1\n", rows, size) * FRAMES


def analogue_csv(path, size):
    rng = random.Random(2)
    volts = (rng.gauss(2.5 if half == "1" else -2.5, 0.1) for half in HALVES for _ in range(5))
    rows = "".join(f"@{i:05}e-7,{v:+.3E}\n" for i, v in enumerate(volts))
    return write_cycles(path, "TIME,CH1\n", rows, size) * FRAMES


def write_session(path, chunks):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("metadata", SESSION)
        for number, parts in enumerate(chunks, 1):
            with archive.open(f"logic-1-{number}", "w", force_zip64=True) as member:
                member.writelines(parts)


def session(path, size):
    """`size` is that of the samples once unpacked."""
    samples = b"".join(bytes([int(half)]) * 12 for half in HALVES)
    count = -(-size // (16 * len(samples)))
    write_session(path, [[samples] * 16] * count)
    return count * 16 * FRAMES


def measure(command):
    """The seconds, peak megabytes, exit code and standard error of a command."""
    with tempfile.NamedTemporaryFile("r") as peak:
        start = time.perf_counter()
        timed = ["time", "-q", "-f", "%M", "-o", peak.name, *command]
        run = subprocess.run(timed, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        return time.perf_counter() - start, int(peak.read()) * 1024 / 1e6, run.returncode, run.stderr


def decode(fip, path, frames):
    seconds, megabytes, code, report = measure([fip, "decode", path, "--format", "json"])
    if code != 0 or f" {frames} in " not in report or ", 0 damaged" not in report:
        sys.exit(f"expected {frames} sound frames:\n{report[:2000]}")
    return seconds, megabytes


def speed(fip, path):
    with open(path, "w") as file:
        file.write(VCD.replace("$var wire 1 c clk $end\n", ""))
        file.writelines(f"#{c * 10**7 + ns}\n{h}!\n" for c in range(100) for ns, h in EDGES)
    decode(fip, path, 100 * FRAMES)
    count = 100 * len(EDGES)
    print(f"{count} edges, {100 * FRAMES} frames, {path.stat().st_size / 1e6:.1f} MB")

    def median(name, command, runs):
        results = [measure(command) for _ in range(runs)]
        if any(code != 0 for _, _, code, _ in results):
            sys.exit(f"{name} failed: {results[0][3]}")
        seconds = statistics.median(result[0] for result in results)
        print(f"{name:42} {seconds:7.3f} s  {count / seconds:12,.0f} edges/s")
        return seconds

    # sigrok walks through every sample, so it is far faster at 10 MHz than at the file's 1 GHz.
    ook = ["sigrok-cli", "-i", path, "-I", "vcd:downsample=100", "-P", "ook"]
    theirs = median("sigrok-cli -I vcd:downsample=100 -P ook", ook, 3)
    text = median("fip decode", [fip, "decode", path], 15)
    as_json = median("fip decode --format json", [fip, "decode", path, "--format", "json"], 15)
    print(f"{theirs / text:.0f} times as fast, and {theirs / as_json:.0f} times for JSON")
    return theirs / max(text, as_json) >= MIN_SPEEDUP


def memory(fip, path, size=10**9):
    peaks = []
    for write in [busy_vcd, late_vcd, digital_csv, analogue_csv, session, every_identifier]:
        seconds, megabytes = decode(fip, path, write(path, size))
        print(f"{write.__name__:16} {path.stat().st_size / 1e6:5.0f} MB file  {seconds:5.1f} s  {megabytes:5.1f} MB peak")
        peaks.append(megabytes)
    return max(peaks) < MAX_MEGABYTES


def limits(fip, path):
    cases = {
        "a line of 200 MB": lambda: path.write_text("1," * 10**8),
        "a VCD word of 200 MB": lambda: path.write_text(VCD + "#" + "1" * 2 * 10**8),
        "a million VCD signals": lambda: path.write_text(
            "".join(f"$var wire 1 c{n} s{n} $end\n" for n in range(10**6))
        ),
        "a .sr chunk of 3 GB": lambda: write_session(path, [[bytes(10**7)] * 300]),
        "a .sr of 300,000 chunks": lambda: write_session(path, [[b"\0"]] * 300_000),
    }
    passed = True
    for name, write in cases.items():
        write()
        seconds, megabytes, code, message = measure([fip, "decode", path])
        print(f"{name:24} {megabytes:5.1f} MB  {seconds:6.3f} s  {message.split(': ', 2)[-1].strip()}")
        passed &= code == 1 and megabytes < MAX_MEGABYTES and seconds < MAX_REFUSAL_SECONDS
    return passed


def build():
    command = ["cargo", "build", "--release", "-p", "fip-cli", "--message-format=json-render-diagnostics"]
    messages = subprocess.check_output(command, cwd=Path(__file__).parent, text=True).splitlines()
    return next(filter(None, (json.loads(message).get("executable") for message in messages)))


if __name__ == "__main__":
    benchmarks = {run.__name__: run for run in [speed, memory, limits]}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("benchmark", choices=benchmarks)
    benchmark = benchmarks[parser.parse_args().benchmark]
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(0 if benchmark(build(), Path(folder) / "capture") else 1)
