//! What the nodes saw, which the line alone does not show.

use fip_dll::plan::Plan;
use fip_sim::Bus;
use fipsensor_core::GatewayStatus;

use super::gateway::Gateway;
use super::nanofip;
use super::nodes::{Member, Nodes};
use crate::network::Schedule;
use crate::table::table;

pub(super) fn describe(
    bus: &Bus,
    nodes: &Nodes,
    schedule: &Schedule<'_>,
    plan: &Plan<'_>,
) -> String {
    let (arbiter, line) = (bus[nodes.arbiter].counters(), bus.counters());
    let name = |station: usize| schedule.network.stations[station].name.clone();
    let mut text = format!(
        "\narbiter     late microcycles: {}, scans left out: {}\n\
         faults      injected: {}, collisions: {}\n",
        arbiter.late_microcycles, arbiter.skipped, line.faults, line.collisions,
    );

    let responses = schedule.responses(plan).into_iter().filter_map(|response| {
        let Member::Station(log) = nodes.members[response.station] else { return None };
        let tally = bus[log].tallies.get(&response.traffic).copied().unwrap_or_default();
        let waiting = bus[log].waiting.values().filter(|(traffic, _)| *traffic == response.traffic);
        let oldest = waiting.clone().map(|&(_, since)| bus.now() - since).max().unwrap_or_default();
        Some([
            name(response.station),
            response.traffic.name().into(),
            tally.done.to_string(),
            tally.failed.to_string(),
            waiting.count().to_string(),
            tally.longest.max(oldest).to_string(),
            response.bound.map_or("unbounded".into(), |bound| bound.to_string()),
        ])
    });
    let headings =
        ["station", "traffic", ">done", ">failed", ">waiting", ">longest wait", ">bound"];
    add_table(&mut text, headings, responses);

    let members = || nodes.members.iter().enumerate();
    let reads = members().filter_map(|(station, member)| match *member {
        Member::Station(log) if bus[log].reads > 0 => {
            Some([name(station), bus[log].reads.to_string(), bus[log].stale_reads.to_string()])
        }
        _ => None,
    });
    add_table(&mut text, ["consumer", ">reads", ">not prompt or not refreshed"], reads);

    let nanofips = members().filter_map(|(station, member)| {
        let Member::Nanofip(log) = *member else { return None };
        let nanofip::Log { values, broadcasts, resets, refused } = bus[log];
        let [values, broadcasts, resets, refused] =
            [values, broadcasts, resets, refused].map(|count| count.to_string());
        Some([name(station), values, broadcasts, resets, refused])
    });
    add_table(&mut text, ["nanoFIP", ">values", ">broadcasts", ">resets", ">refused"], nanofips);

    let blocks = members().filter_map(|(station, member)| {
        let Member::Fipsensor(Gateway { device, .. }) = *member else { return None };
        let counters = bus[device?].counters();
        let lost = counters.lost_to_bus.saturating_add(counters.lost_to_serial);
        let [to_bus, to_serial, lost] = [counters.blocks_to_bus, counters.blocks_to_serial, lost]
            .map(|count| count.to_string());
        Some([name(station), to_bus, to_serial, lost])
    });
    add_table(
        &mut text,
        ["FIPSENSOR", ">blocks to the bus", ">to its serial line", ">lost"],
        blocks,
    );

    let served = members().filter_map(|(station, member)| {
        let Member::Fipsensor(Gateway { server, .. }) = *member else { return None };
        let gateway = bus[server?].gateways().next()?;
        let status = match gateway.status() {
            GatewayStatus::Ready => "ready".into(),
            GatewayStatus::Absent => "absent".into(),
            GatewayStatus::Unusable(error) => format!("unusable: {error}"),
            _ => "being checked".into(),
        };
        let counters = gateway.counters();
        let lost = counters.lost_to_bus.saturating_add(counters.lost_to_serial);
        let [received, sent, lost] = [counters.blocks_to_bus, counters.blocks_to_serial, lost]
            .map(|count| count.to_string());
        Some([format!("host of {}", name(station)), received, sent, lost, status])
    });
    add_table(&mut text, ["port", ">blocks received", ">sent", ">lost", "device"], served);
    text
}

fn add_table<const N: usize>(
    text: &mut String,
    headings: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) {
    let mut rows = rows.peekable();
    if rows.peek().is_some() {
        text.push('\n');
        text.push_str(&table(headings, rows));
    }
}
