"""A log in its own order."""

import csv
import io
import json
import pickle
import random
import tracemalloc
from itertools import accumulate, product

import numpy as np
import pytest
from oracles.files import lines, read
from oracles.further import LOGS, cases, check_case
from oracles.in_time import Desk, replayed, simulated
from pytest import approx
from scipy.stats import poisson

from symqueue import NoSizeError, Queue, SymqueueError, SymqueueWarning, replay, size
from symqueue.progress import on_progress

FORECAST = f"--arrivals-file {LOGS}/forecast.csv --values counts --per 30min "
FORECAST += "--service-time 12min --patience 3min"


def gap_log(gaps, **options):
    return read(lines("gap", map(str, gaps)), steady=False, **options)


def timed_log(seconds, **options):
    stamps = np.datetime64("2025-03-03T00:00:00.000") + (1000 * np.array(seconds)).astype(int)
    return read(lines("received", stamps.astype(str)), steady=False, **options)


def bursty(rng, count, long=4):
    return [round(rng.expovariate(rng.choice([1 / long, 2, 20])), 4) + 1e-4 for _ in range(count)]


@pytest.mark.parametrize("case", cases("replay", "roster"))
def test_the_reference_cases(cli, case):
    check_case(cli, case, "1e-9")


@pytest.mark.parametrize("seed", range(40))
def test_random_queues_agree_with_matrix_exponentials(seed):
    rng = random.Random(seed)
    c, unlimited, theta = rng.choice([1, 2, 5, 20]), seed % 3 == 0, rng.choice([0, 0, 0.1, 8])
    speeds = [rng.choice([0.05, 0.4, 3])] * c if seed % 4 else [rng.randint(1, 9) / 5] * c
    speeds = speeds if seed % 4 else [rng.randint(1, 9) / 5 for _ in range(c)]
    gaps, kind = bursty(rng, 24, rng.choice([4, 300])), rng.choice(["single", "own", "law"])
    sizes = [rng.choice([1, 1, 3]) if kind == "own" else 1 for _ in range(25)]
    sizes[0] = 1
    batches = [{1: 0.5, 3: 0.5} if kind == "law" else {k: 1} for k in sizes]
    top = c + 75 if unlimited else c + rng.choice([0, 1, 7])
    desk = Desk(speeds, top, theta, not unlimited and rng.random() < 0.5)
    rows = [x for gap, k in zip(gaps, sizes[1:]) for x in [f"{gap:.4f}", *[0] * (k - 1)]]
    log = gap_log(rows, batches=kind == "own")
    queue = Queue(
        *(c, None if unlimited else top, log, None, speeds),
        batch="pmf([0.5, 0, 0.5])" if kind == "law" else None,
        rejection="full" if desk.full else "partial",
        abandon_rate=theta,
    )
    found, expected = replay(queue, log), replayed(desk, gaps, batches, 0.3)
    assert found.served_within(0.3) == approx(expected.pop("served_within"), rel=1e-10)
    assert {x: getattr(found, x) for x in expected} == approx(expected, rel=1e-10, abs=1e-14)
    assert found.dropped < 1e-24
    assert sum(found.time_average) == approx(1) and sum(found.pre_arrival) == approx(1)


def test_endless_servers_each_stay_for_their_own_time():
    """Thousands are present, so the levels that are followed lie far from 0."""
    rng = random.Random(1)
    gaps = [round(rng.expovariate(1), 3) for _ in range(2500)]
    ages = sum(gaps) - np.array([0, *accumulate(gaps)])
    found = replay(Queue("inf", service_time=2000), gap_log(gaps))
    assert approx(np.sum(-2000 * np.expm1(-ages / 2000)) / sum(gaps), rel=1e-11) == found.L
    assert (found.Wq, found.utilization, found.W) == (0, 0, approx(2000))


def test_an_overloaded_server_waits_as_a_random_walk_says():
    """All but the first few find the server busy, so departures are Poisson."""
    found = replay(Queue(1, service_rate=1), gap_log([1e-9] * 200 + [0.5] * 3000))
    ahead = sum(range(3201)) - 0.5 * sum(range(3001)) - 3200 * 200e-9
    assert found.Wq == approx(ahead / 3201, rel=1e-9)
    assert found.wait_tail(found.wait_quantile(0.9)) == approx(0.1, rel=1e-9)


def test_a_long_regular_log_tends_to_the_steady_state():
    found = replay(Queue(3, 6, service_rate=2), gap_log([0.2] * 30000))
    # The paper's D/M/3/6, less a start from empty.
    assert (found.L, found.loss_probability) == approx((3.0049235, 0.0358690), rel=1e-3)


def test_counts_are_poisson_arrivals():
    """With endless servers the number present is then Poisson, with a mean that is known."""
    log = read(
        lines("start,calls", ["09:00,60", "09:30,0", "10:00,3000000"]),
        values="counts",
        steady=False,
    )
    found = replay(Queue("inf", service_time="0.01s"), log, per="30min")
    assert [x.L for x in found.intervals] == approx(
        [(1 - 1 / 180000) / 3000, 1 / 3000 / 180000, 50 / 3 * (1 - 1 / 180000)], rel=1e-10
    )
    assert found.intervals[1].Wq is None
    assert found.intervals[2].time_average[20] == approx(poisson.pmf(20, 50 / 3), rel=1e-4)


@pytest.mark.parametrize("counted", [False, True])
def test_a_roster_agrees_with_a_simulation(counted):
    rng, counts, roster = random.Random(2), [30, 50, 10, 25], [6, 9, 2, 5]
    edges = [32400 + 1800 * k for k in range(5)]

    def arrivals():
        sizes = np.random.default_rng(rng.getrandbits(32)).poisson(counts)
        return sorted(x + rng.randrange(1800) for x, n in zip(edges, sizes) for _ in range(n))

    times = [edges[0], *arrivals(), edges[-1] - 0.001]
    rows = [f"{x // 3600}:{x // 60 % 60:02},{n}" for x, n in zip(edges, counts)]
    log = (
        read(lines("start,calls", rows), values="counts", steady=False)
        if counted
        else timed_log(times)
    )
    found = replay(Queue(1, service_time="6min", patience="10min"), log, per="30min", roster=roster)
    runs = [
        simulated(rng, arrivals() if counted else times, edges, roster, 1 / 360, 1 / 600)
        for _ in range(500)
    ]
    for k, interval in enumerate(found.intervals):
        exact = {"L": 1800 * interval.L, "Lq": 1800 * interval.Lq}
        exact["waiting"] = interval.wait_probability * interval.arrivals
        for name, value in exact.items():
            seen = [run[k][name] for run in runs]
            assert abs(np.mean(seen) - value) < 4 * np.std(seen) / np.sqrt(500) < 0.25 * value


def test_intervals_and_days_add_up_to_the_whole():
    rng = random.Random(3)
    times = sorted(86400 * d + 32400 + rng.randrange(7200) for d in (0, 1, 4) for _ in range(90))
    queue, log = Queue(4, service_time="4min", patience="5min"), timed_log(times)
    plain, split = replay(queue, log), replay(queue, log, per="30min")
    assert (split.L, split.Wq) == approx((plain.L, plain.Wq), rel=1e-12)
    assert [x.start for x in split.intervals] == ["09:00", "09:30", "10:00", "10:30"]
    assert [x.day for x in split.days] == [1, 2, 5]
    for parts in (split.intervals, split.days):
        assert sum(x.Wq * x.arrivals for x in parts) == approx(270 * plain.Wq)
    assert split.days[1].Wq == approx(replay(queue, timed_log(times[90:180])).Wq, rel=1e-10)
    spread = json.loads(split.render("json"))["spread"]["Wq"]
    assert list(spread.values()) == approx(sorted(x.Wq for x in split.days))
    # A closure drains the queue all the same, but its time does not count.
    opened = replay(queue, timed_log(times, max_gap="2h"))
    hours = sum(times[k + 89] - times[k] for k in (0, 90, 180))
    assert opened.Wq == approx(plain.Wq) and opened.throughput * hours == approx(
        plain.throughput * (times[-1] - times[0]), rel=0.05
    )


def test_a_change_of_the_clocks_moves_the_intervals_and_not_the_gaps():
    rows = ["2025-03-08T09:10:00-05:00", "2025-03-08T09:20:00-05:00"]
    rows += ["2025-03-10T09:10:00-04:00", "2025-03-10T09:40:00-04:00"]
    log = read(lines("received", rows), max_gap="2h")
    found = replay(Queue(1, service_time="1d"), log, per="30min")
    assert [(x.start, round(x.arrivals)) for x in found.intervals] == [("09:00", 3), ("09:30", 1)]
    alone = replay(Queue(1, service_time=86400), gap_log([600, 47 * 3600 - 600, 1800]))
    assert found.Wq == approx(alone.Wq, rel=1e-12)


def test_units_and_a_new_arrival_rate_scale_the_log():
    times = list(accumulate(bursty(random.Random(4), 50, 400)))
    log = timed_log(times)
    seconds = replay(Queue(2, arrivals=log, service_time="3min"))
    hours = replay(Queue(2, service_time="3min", time_unit="h"), log)
    assert (3600 * hours.Wq, hours.served_within("20s")) == approx(
        (seconds.Wq, seconds.served_within(20))
    )
    doubled = replay(Queue(2, None, log, 2 * log.rate, service_time=90), log)
    assert 2 * doubled.Wq == approx(seconds.Wq)
    with pytest.warns(SymqueueWarning, match="set aside"):
        assert replay(Queue(2, None, "exponential", 5, service_time=180), log).Wq == seconds.Wq
    assert pickle.loads(pickle.dumps(seconds)).wait_tail(9) == seconds.wait_tail(9)


def test_memory_does_not_grow_with_the_log_and_progress_is_shown():
    peaks, reported = [], []
    for count in (2500, 10000):
        queue = Queue(3, None, gap_log([0.1, 0.3] * (count // 2)), None, 2)
        token = on_progress.set(lambda *x: reported.append(x))
        tracemalloc.start()
        replay(queue)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        on_progress.reset(token)
    assert peaks[1] < 1.2 * peaks[0]
    assert reported[-1] == ("Replay", 4, 5)


def test_no_more_digits_are_printed_than_it_has(cli):
    command = f"replay --arrivals-file {LOGS}/bursts.csv -c 22 --service-rate 1"
    assert "relative 1e-9" in " ".join(cli(command).stdout.split())
    data = json.loads(cli(command + " -f json").stdout, parse_float=str)
    assert len(data["measures"]["L"].lstrip("0.")) == 10
    mantissa, exponent = data["measures"]["wait_probability"].split("e")
    assert int(exponent) < -6 and len(mantissa) - 2 - int(exponent) == 15
    assert float(data["dropped"]) < 1e-20


@pytest.mark.parametrize("seed", range(24))
def test_the_least_size_is_the_first_that_meets_the_targets(seed):
    rng = random.Random(seed)
    log, varied = gap_log(bursty(rng, 30)), rng.choice(["servers", "servers", "capacity"])
    room = rng.choice([{}, {"capacity": 12}, {"waiting_room": 2}]) if varied == "servers" else {}
    queue = Queue(2, arrivals=log, service_rate=0.4, abandon_rate=rng.choice([0, 0.2, 3]), **room)
    sizes = range(1, 1 + room.get("capacity", 33)) if varied == "servers" else range(2, 35)
    replays = [replay(queue.replace(**{varied: x})) for x in sizes]
    names = rng.sample(
        ["Wq", "Lq", "L", "W", "loss_probability", "utilization", "wait_probability"], 2
    )
    targets = {x: max(getattr(rng.choice(replays[:8]), x) * 1.001, 1e-6) for x in names}
    targets = {x: min(y, 1) if len(x) > 2 else y for x, y in targets.items()}
    meeting = [
        x for x, y in zip(sizes, replays) if all(getattr(y, k) <= v for k, v in targets.items())
    ]
    if meeting:
        assert getattr(size(queue, varied, replay=log, **targets), varied) == meeting[0]
    else:
        with pytest.raises(NoSizeError):
            size(queue, varied, replay=log, **targets)


def test_a_target_for_the_utilization_is_reached_at_once():
    log = gap_log([1] * 50)
    found = size(Queue(1, service_rate=1), "servers", replay=log, utilization=0.0001)
    assert found.solution.utilization <= 0.0001 < found.below.utilization


def test_bursts_need_fewer_servers_than_their_law_says(cli):
    command = f"size servers --arrivals-file {LOGS}/silent_bursts.csv --service-time 10s "
    data = json.loads(cli(command + "--service-level 80%:2s --replay -f json").stdout)
    assert (data["servers"], data["served_within"]["2s"]) == (59, approx(0.805008, abs=1e-6))
    assert data["below"]["served_within"]["2s"] < 0.8


def test_a_roster_that_is_found_holds_when_it_is_read_back(cli, tmp_path):
    command = f"size servers {FORECAST} --service-level 80%:20s --replay"
    assert "not proved least" in " ".join(cli(command).stdout.split())
    cli(command + " -o roster.csv")
    roster = [
        int(x["servers"])
        for x in csv.DictReader(io.StringIO((tmp_path / "roster.csv").read_text()))
    ]

    def levels(given):
        data = json.loads(cli(f"replay {FORECAST} --wait 20s -f json --roster {given}").stdout)
        return [x["served_within"]["20s"] for x in data["intervals"]]

    assert min(levels("roster.csv")) >= 0.8
    for k in range(4):
        assert levels(",".join(str(x - (j == k)) for j, x in enumerate(roster)))[k] < 0.8
    rows = [f"{x};{y}" for x, y in zip(["9:00", "9:30:00 AM", "10:00", "10:30"], roster)]
    (tmp_path / "saved.csv").write_text("\ufeff" + lines("Start;Servers", rows, "\r\n"), "utf-8")
    assert levels("saved.csv") == levels("roster.csv")


def test_a_roster_that_is_proved_least_is_so():
    log = read(lines("start,calls", ["09:00,30", "10:00,60"]), values="counts", steady=False)
    queue = Queue(1, service_time="1min")
    found = size(queue, "servers", replay=log, per="1h", wait_probability=0.2)
    meeting = [
        roster
        for roster in product(range(1, 5), repeat=2)
        if all(
            x.wait_probability <= 0.2 for x in replay(queue, log, per="1h", roster=roster).intervals
        )
    ]
    assert found.proved_least and tuple(found.roster) == min(meeting, key=sum)


def test_a_roster_allows_for_the_queue_that_is_carried_past_midnight():
    rows = [f"2025-03-0{d} {h:02}:00,{n}" for d in (3, 4) for h, n in ((0, 2), (8, 2), (16, 60))]
    log = read(lines("start,calls", rows), values="counts", steady=False)
    found = size(Queue(1, service_time="3h"), "servers", replay=log, per="8h", wait_probability=0.2)
    assert max(x.wait_probability for x in found.intervals) <= 0.2 and found.roster[0] > 3


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("replay -c 2 --service-rate 1", "give --arrivals-file"),
        (f"replay {FORECAST} --roster 1,2", "has 4 intervals"),
        (f"replay {FORECAST} --roster 1,0,2,2", "no servers in an interval"),
        (f"replay {FORECAST} --roster 1,2.5,2,2", "whole number"),
        (f"replay {FORECAST} --roster 1,9,2,2 -N 5", "less than the 9 servers"),
        (f"replay {FORECAST} --roster missing.csv", "missing.csv"),
        (f"replay {FORECAST} --roster {LOGS}/forecast.csv", "columns start and servers"),
        (f"replay {FORECAST} -c 2 --per 7min", "divide a day"),
        (f"replay {FORECAST} -c 2 --arrivals deterministic", "leave out --arrivals"),
        (f"replay --arrivals-file {LOGS}/bursts.csv --service-rate 1 --roster 1", "give --per"),
        (f"replay --arrivals-file {LOGS}/bursts.csv -c 2", "--service-rate"),
        (f"replay --arrivals-file {LOGS}/bursts.csv -c 2 --service-rate 1e-200", "doubles"),
        (f"replay --arrivals-file {LOGS}/bursts.csv -c 2 --service-rate 1 --per 1e-5", "longer"),
        (f"size capacity {FORECAST} -c 2 --replay --max Wq=1s", "servers only"),
        (f"size servers {FORECAST} --replay --max wait_probability=0", "cannot tell"),
        (f"size servers {FORECAST} --replay --max W=1s", "no size can meet"),
        (f"solve {FORECAST} -c 2 --replay --gradient", "no derivatives"),
    ],
)
def test_refusals_name_their_cause(cli, command, cause):
    assert cause in cli(command, 2).stderr


def test_a_law_that_is_no_log_is_refused():
    with pytest.raises(SymqueueError, match="read_arrivals"):
        replay(Queue(1, service_rate=1), [1, 2, 3])


@pytest.mark.parametrize("per", [None, "30min"])
def test_the_plot_shows_the_load_and_the_waits(per):
    log = read((LOGS / "forecast.csv").read_text(), values="counts", steady=False)
    found = replay(Queue(14, service_time="12min"), log, per=per)
    top, bottom = found.plot(wait=["20s"]).axes
    assert top.patches[0].get_data().values == approx([8, 18, 12, 4.8])
    served = [
        x.served_within(20) for x in replay(Queue(14, service_time=720), log, per=1800).intervals
    ]
    assert bottom.patches[1].get_data().values == approx(served)


@pytest.mark.parametrize("nights", [1, 3])
def test_a_night_shift_starts_in_the_evening(nights):
    times = [86400 * night + 79200 + 300 * k for night in range(nights) for k in range(48)]
    found = replay(Queue(1, service_time="3min"), timed_log(times), per="1h", roster=[4, 3, 2, 1])
    assert [(x.start, x.servers) for x in found.intervals] == [
        ("22:00", 4),
        ("23:00", 3),
        ("00:00", 2),
        ("01:00", 1),
    ]
    assert [*found.plot().axes[0].patches[1].get_data().edges] == [22, 23, 24, 25, 26]


def test_closures_that_count_are_named_and_shared_out_among_their_days():
    log = timed_log([86400 * day + 32400 + 200 * k for day in (0, 1, 4) for k in range(50)])
    queue = Queue(2, service_time="3min")
    plain, split = replay(queue, log), replay(queue, log, per="1h")
    assert [x.L for x in split.days] == approx([x.L for x in plain.days])
    assert "--max-gap" in str(plain)
    with pytest.warns(SymqueueWarning, match="--max-gap"):
        size(queue, "servers", replay=log, Lq=0.01)


def test_a_roster_keeps_a_loss_system_one():
    log = timed_log([32400 + 60 * k for k in range(120)])
    found = replay(Queue(9, 9, service_time="9min"), log, per="1h", roster=[4, 12])
    assert found.Wq == 0 < found.intervals[1].loss_probability < found.intervals[0].loss_probability
    assert '"servers": "inf",\n      "arrivals"' in replay(
        Queue("inf", service_time=9), log, per="1h"
    ).render("json")
