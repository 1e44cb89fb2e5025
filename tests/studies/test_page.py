"""The page of `report -o NAME.html`, as a browser shows it."""

import html
import re
from contextlib import ExitStack
from functools import cache
from xml.etree import ElementTree

import pytest
from oracles.tools import BROWSER, needs_browser
from playwright.sync_api import sync_playwright

from symqueue import Queue, SymqueueError, report

RATES = {"arrival_rate": 5, "service_rate": 2}
PAPER = Queue.from_kendall("D/M/3/6", **RATES)
HYPER = "hyperexponential(probs=[{}], rates=[{}])"
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
solved = cache(Queue.solve)


@pytest.fixture(scope="module")
def tab():
    """The one tab with scripts, or without. Opening a tab costs more than loading a page in it."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=_QUIET)
        yield cache(lambda scripts: browser.new_page(java_script_enabled=scripts))


@pytest.fixture
def visit(tab, tmp_path):
    """Opens a queue's page. No test may leave a request or a console message behind."""
    path, events = tmp_path / "queue.html", []
    listeners = {kind: lambda x: events.append(x) for kind in ("console", "pageerror", "dialog")}
    listeners["request"] = lambda x: (
        x.url.startswith((path.as_uri(), "blob:")) or events.append(x.url)
    )

    def opened(queue, width=1200, scripts=True, **options):
        report(queue, path, **options)
        page = tab(scripts)
        page.set_viewport_size({"width": width, "height": 900})
        page.emulate_media(media="screen")
        page.set_default_timeout(10_000)
        for kind, listener in listeners.items():
            page.on(kind, listener)
            afterwards.callback(page.remove_listener, kind, listener)
        # A round trip, so that what the page has reported arrives while this test listens.
        afterwards.callback(page.title)
        page.goto(path.as_uri())
        return page

    with ExitStack() as afterwards:
        yield opened
    assert events == []


def settled(page):
    page.wait_for_function("() => document.getElementById('outcome').ariaBusy === 'false'")
    return page


def fields(page):
    return {
        x.get_attribute("id")[6:]: x.input_value() for x in page.locator("[type=text]").all()[:-1]
    }


def type_in(page, **texts):
    """Replaces the text of each field, key by key."""
    for key, text in texts.items():
        page.focus(f"#field-{key}")
        page.keyboard.press("Control+a")
        page.keyboard.press("Backspace")
        page.keyboard.type(text)
    return settled(page)


def drag(page, key, share):
    box = page.locator(f"#slider-{key}").bounding_box()
    page.mouse.move(box["x"] + box["width"] - 5, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2, steps=3)
    page.mouse.up()
    return settled(page)


def measures(page):
    cells = settled(page).locator("[data-measure]")
    assert cells.first.is_visible()
    return dict(cells.evaluate_all("xs => xs.map(x => [x.dataset.measure, +x.innerText])"))


def six_digits(number):
    return pytest.approx(float(number), rel=6e-6, abs=1e-280)


def assert_figures_show(page, queue):
    solution, rows = solved(queue), page.locator("#chances tbody tr")
    cells = rows.evaluate_all("rows => rows.map(x => [...x.cells].map(y => +y.textContent))")
    assert sum(p for _, _, p in cells) > 0.99
    for n, pi, p in cells:
        assert pi == six_digits(solution.pre_arrival[n])
        assert p == six_digits(solution.time_average[n])
    titles = " ".join(page.locator("#heat-map title").all_text_contents())
    shown = {(int(i), int(j)): x for i, j, x in re.findall(r"From (\d+) to (\d+): (\S+)", titles)}
    corner = queue.matrix(size=5, digits=15)
    for i, j in [(0, 0), (0, 1), (2, 1), (3, 2), (3, 4), (4, 4)]:
        assert float(shown[i, j]) == six_digits(corner[i, j])


def assert_measures_show(page, queue, load=None):
    """For a queue of bare numbers."""
    shown, solution = measures(page), solved(queue)
    offered, time = shown.pop("load"), page.input_value("#field-service-level")
    assert load is None or offered == six_digits(load)
    assert shown.pop("served_within") == six_digits(solution.served_within(time))
    assert len(shown) >= 8
    assert shown == {name: six_digits(getattr(solution, name)) for name in shown}


def assert_shows(page, queue):
    """That the measures, the chart's numbers and the heat map are those that Python gives."""
    assert_measures_show(page, queue)
    assert_figures_show(page, queue)


def assert_says_only(page, words):
    assert words in settled(page).inner_text("#problem")
    assert settled(page).inner_text("#outcome").strip() == page.inner_text("#problem").strip()


@needs_browser
def test_dragging_a_slider_moves_everything_before_it_is_let_go(visit):
    page = visit(PAPER)
    assert fields(page) == {"c": "3", "N": "6", "lam": "5", "mu": "2"}
    assert_shows(page, PAPER)
    page.hover("#slider-lam")
    box = page.locator("#slider-lam").bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + 0.8 * box["width"], box["y"] + box["height"] / 2, steps=3)
    rate = fields(page)["lam"]
    assert float(rate) > 7
    moved = Queue.from_kendall("D/M/3/6", arrival_rate=rate, service_rate=2)
    assert_shows(page, moved)
    for name in ("pre_arrival", "time_average"):
        bars = page.locator(f"#chart rect.{name}").evaluate_all(
            "x => x.map(y => y.getBBox().height)"
        )
        chances = [float(x) for x in getattr(solved(moved), name)]
        assert [x / sum(bars) for x in bars] == pytest.approx(chances, abs=1e-5)
    page.mouse.up()
    page.click("#reset")
    assert_shows(page, PAPER)


@needs_browser
@pytest.mark.parametrize(
    ("start", "moves", "changed"),
    [
        ({"arrivals": "erlang(k=2)"}, {"kappa": "5"}, {"arrivals": "erlang(k=5)"}),
        (
            {"arrivals": "gamma(shape=0.5)", "capacity": None},
            {"alpha": "2.5", "lam": "4"},
            {"arrivals": "gamma(shape=2.5)", "arrival_rate": 4},
        ),
        (
            {"arrivals": HYPER.format("0.8, 0.2", "8, 2")},
            {"lam": "2.5", "q2": "0.4"},
            {"arrivals": HYPER.format("0.6, 0.4", "4, 1"), "arrival_rate": None},
        ),
        (
            {"arrivals": "phase_type(alpha=[1, 0], T=[[-4, 3], [0, -4]])", "arrival_rate": None},
            {"t12": "5"},
            {"arrivals": "phase_type(alpha=[1, 0], T=[[-6, 5], [0, -4]])"},
        ),
        (
            {"arrivals": "uniform(low=0, high=0.4)"},
            {"t_max": "0.6"},
            {"arrivals": "uniform(low=0, high=0.6)", "arrival_rate": None},
        ),
        ({"arrivals": "empirical([0.1, 0.25, 0.55])"}, {"lam": "7"}, {"arrival_rate": 7}),
        (
            {"batch": "pmf([0.5, 0.3, 0.2])", "rejection": "full"},
            {"beta1": "0.75"},
            {"batch": "pmf([0.75, 0.15, 0.1])"},
        ),
        ({"batch": "geometric(p=0.4)"}, {"beta": "0.7"}, {"batch": "geometric(p=0.7)"}),
        ({"abandon_rate": 1, "capacity": None}, {"theta": "0.3"}, {"abandon_rate": 0.3}),
        ({"service_rate": [2, 1.8, 1.5]}, {"mu2": "3"}, {"service_rate": [2, 3, 1.5]}),
        ({"servers": "inf", "capacity": None}, {"mu": "0.5"}, {"service_rate": 0.5}),
        ({"capacity": 200}, {"lam": "6.5"}, {"arrival_rate": 6.5}),
    ],
    ids=lambda x: "-".join(x),
)
def test_every_kind_of_slider_gives_what_solve_gives(visit, start, moves, changed):
    start = {"servers": 3, "capacity": 6, "arrivals": "deterministic"} | RATES | start
    page = visit(Queue(**start))
    for key, value in moves.items():
        page.fill(f"#slider-{key}", value)
    assert_shows(page, Queue(**start | changed))


@needs_browser
def test_rates_that_hold_roots_get_sliders(visit):
    queue = Queue("inf", None, "hyperexponential(cv=2)", 5, 2)
    assert_shows(visit(queue), queue)


@needs_browser
@pytest.mark.parametrize(
    "queue",
    [
        # These names are also JavaScript's, Python's and the page's own.
        Queue(2, None, "uniform(low=constructor, high=size)", service_rate="values"),
        Queue(2, 5, "exponential", batch="pmf([a, b, 1 - a - b])"),
    ],
)
def test_symbols_without_numbers_start_at_plain_ones_that_are_valid(visit, queue):
    page = visit(queue)
    values = {key.rstrip("_"): value for key, value in fields(page).items() if key not in "cN"}
    assert all(0.1 <= float(x) <= 10 for x in values.values())
    assert_shows(page, queue.subs(**values))


@needs_browser
def test_an_unstable_setting_says_so_in_place_of_numbers(visit):
    page = visit(Queue.from_kendall("M/M/3", arrival_rate=7, service_rate=2))
    assert_says_only(page, "Unstable: the load is 1.167")
    type_in(page, mu="1.1")
    type_in(page, lam="3.3")  # in doubles, 3.3 < 3 * 1.1
    assert_says_only(page, "Unstable: the load is 1,")
    type_in(page, lam="3.29999999999")
    assert_says_only(page, "too near 1")
    type_in(page, lam="3")
    assert_shows(page, Queue.from_kendall("M/M/3", arrival_rate=3, service_rate=1.1))
    assert not page.is_visible("#problem")


@needs_browser
@pytest.mark.parametrize(
    ("law", "typed"),
    [
        (
            "erlang(k=2)",
            [
                ("mu", "", "Service rate: Give a number"),
                ("lam", "-1", "Arrival rate: Give a number above 0"),
                ("kappa", "2.5", "must be a whole number"),
                ("lam", "1e300", "too extreme"),
            ],
        ),
        (HYPER.format("0.8, 0.2", "8, 2"), [("q1", "1.5", "at most 1")]),
        ("uniform(low=0.1, high=0.3)", [("t_min", "0.4", "not valid: the model needs")]),
    ],
)
def test_an_invalid_setting_says_so_in_place_of_numbers(visit, law, typed):
    page = visit(Queue(3, 6, law, 5, 2))
    for key, text, words in typed:
        type_in(page, **{key: text})
        assert_says_only(page, words)
        page.click("#reset")
    assert_shows(page, Queue(3, 6, law, 5, 2))


@needs_browser
def test_the_keyboard_reaches_and_moves_every_control(visit):
    page = visit(PAPER)
    for key in ["Tab"] * 4 + ["Tab", "ArrowUp", "Tab", "ArrowRight", "Tab", "Tab", "ArrowLeft"]:
        page.keyboard.press(key)
    assert_shows(page, Queue.from_kendall("D/M/3/6", arrival_rate=5.2, service_rate=1.98))
    assert page.get_by_role("slider", name="Service rate").input_value() == "1.98"
    for key in ["Tab", "Tab", "Tab", "Enter"]:
        page.keyboard.press(key)
    assert fields(page) == {"c": "3", "N": "6", "lam": "5", "mu": "2"}
    settled(page).keyboard.press("Tab")
    page.keyboard.press("Enter")
    assert page.is_visible("#chances table")


@needs_browser
def test_on_a_phone_only_the_mathematics_scrolls_sideways(visit):
    page = visit(PAPER, width=320)
    assert settled(page).evaluate("document.documentElement.scrollWidth") == 320
    assert page.locator(".diagram svg").evaluate("x => 9.5 * x.getScreenCTM().a") >= 12
    box = page.wait_for_selector('[aria-label="The transition matrix"][tabindex="0"]')
    assert box.evaluate("x => x.scrollWidth > x.clientWidth")


@needs_browser
def test_in_print_the_values_stay_and_nothing_is_cut_off(visit):
    page = settled(visit(PAPER, width=670))  # A4 within its margins
    page.emulate_media(media="print")
    assert page.is_visible("#field-lam") and page.is_visible("#heat-map svg")
    assert not page.is_visible("#slider-lam")
    assert page.locator(".wide").evaluate_all("xs => xs.every(x => x.scrollWidth <= x.clientWidth)")


@needs_browser
def test_without_scripts_the_mathematics_and_the_tables_remain(visit):
    page = visit(PAPER, scripts=False)
    assert page.is_visible("mtable") and not page.is_visible("#controls")
    assert "3.004923535" in page.inner_text("main")


@needs_browser
def test_a_title_stays_text(visit):
    title = "</title></script><img src=x onerror=alert(1)> $x$ &amp; {{ 1 }} <math></math>, \"é'"
    page = visit(PAPER, caption=title)
    assert page.title() == page.inner_text("h1") == title
    assert page.locator("img, h1 *").count() == 0
    assert_shows(page, PAPER)


@needs_browser
@pytest.mark.parametrize("capacity", [6, 2100])
def test_a_static_page_still_has_its_numbers_and_figures(visit, capacity):
    queue = Queue(3, capacity, "weibull(shape=1.5)", 7, 2)
    page = visit(queue)
    assert page.locator("input").count() == 0
    assert f"{float(solved(queue).L):.10g}" in page.inner_text("main")
    assert_figures_show(page, queue)


@pytest.mark.parametrize(
    ("queue", "reason"),
    [
        ("GI/M/3/6", "general arrivals"),
        ("M/M/1/2 --arrival-rate 1e400 --service-rate 2e400", "this large or small"),
        (
            "-c 2 -N 4 --arrivals lognormal(cv=1.5)",
            "lognormal arrivals.*Coefficient of variation[^.]*: 1.5",
        ),
        ("M/M/3 --batch fixed(2) --arrival-rate 1 --service-rate 2", "unlimited room with batches"),
    ],
)
def test_a_page_is_static_and_says_why_if_javascript_lacks_the_model(cli, tmp_path, queue, reason):
    cli(f"report {queue} -o queue.html")
    text = (tmp_path / "queue.html").read_text("utf-8")
    assert re.search(f"This page has no sliders.*{reason}", text, re.S)
    assert "in doubles" not in text
    assert "<mtable" in text and "<input" not in text and "--target" not in text


def test_a_file_of_arrivals_leaves_no_markup_in_the_page(cli, tmp_path):
    (tmp_path / "<marquee>.csv").write_text("</script><marquee>\n0.25\n0.1\n0.55\n")
    cli("report -c 2 -N 4 --service-rate 2 --arrivals-file <marquee>.csv -o queue.html")
    text = (tmp_path / "queue.html").read_text("utf-8")
    assert "slider-lam" in text and "<marquee" not in text


@pytest.mark.parametrize(
    "queue",
    [
        Queue(3, 6, "gamma(shape=0.5)", batch="poisson(rate=1.5)"),
        Queue(2, None, "weibull(shape=1.5)", service_rate="rate_of_work"),
        Queue.from_kendall("M/M/3+M"),
        Queue.from_kendall("GI/M/inf"),
    ],
)
def test_the_mathematics_is_well_formed_mathml(queue):
    operands = {"mfrac": 2, "msub": 2, "msup": 2, "mover": 2, "msubsup": 3, "munderover": 3}
    pieces = re.findall(
        r"<math[ >].*?</math>", report(queue, format="html").split("<body>")[1], re.S
    )
    assert len(pieces) > 30
    for piece in pieces:
        assert "\\" not in html.unescape(piece)
        for element in ElementTree.fromstring(piece).iter():
            assert len(element) == operands.get(element.tag, len(element))
            # Chromium would shrink a tall bracket that is itself the base of a power.
            assert element.tag != "msup" or "minsize" not in element[0].attrib


def test_a_refused_page_leaves_the_old_file_as_it_was(tmp_path):
    (path := tmp_path / "queue.html").write_text("old")
    with pytest.raises(SymqueueError, match="grows without end"):
        report(Queue(1, None, "weibull(shape=2)", 3, 2), path)
    assert path.read_text() == "old"


BURSTY = "mmpp(rates=[2.3, 0.6], switching=[[-0.2, 0.2], [0.1, -0.1]])"


@needs_browser
def test_a_page_has_balking(visit):
    queue = Queue.from_kendall("M/M/2/8", join="1/(n+1)", **RATES)
    assert_shows(visit(queue), queue)
    unlimited = Queue.from_kendall("M/M/2", join="1/(n+1)", **RATES)
    page = visit(unlimited)
    assert not fields(page)
    assert_figures_show(page, unlimited)


@needs_browser
def test_a_finite_source_offers_the_load_of_all_its_customers(visit):
    queue = Queue.from_kendall("M/M/2/5/5", **RATES)
    assert_measures_show(visit(queue), queue, 5 * 5 / (2 * 2))


@needs_browser
def test_the_rates_of_a_process_have_sliders(visit):
    page = visit(Queue(2, 4, BURSTY, service_rate=1))
    type_in(page, omega21="0.2")
    moved = Queue(2, 4, BURSTY.replace("0.1", "0.2"), service_rate=1)
    assert_measures_show(page, moved, (2.3 + 0.6) / 2 / 2)


@needs_browser
@pytest.mark.parametrize("capacity", [4, None])
def test_the_heat_map_of_a_process_has_every_phase(visit, capacity):
    page = visit(Queue(2, capacity, "map(D0=[[-3, 0], [0, -1]], D1=[[0, 3], [1, 0]])", None, 1))
    page.wait_for_selector("#heat-map svg")
    titles = page.locator("#heat-map title").all_text_contents()
    # The next arrival comes before the service ends, at the rate 3 or 1 against 1.
    assert "From 0 (phase 1) to 1 (phase 2): 0.750000" in titles
    assert "From 0 (phase 2) to 1 (phase 1): 0.500000" in titles


CALLS = {"arrival_rate": "200/h", "service_time": "3min", "patience": "2min"}


def assert_calls_show(page, servers=12, within="20s", **changed):
    """`solve` is in seconds, and the page in minutes and by the hour."""
    solution = solved(Queue.from_kendall(f"M/M/{servers}", **CALLS | changed))
    shown, factors = measures(page), {"W": 1 / 60, "Wq": 1 / 60, "throughput": 3600}
    assert shown.pop("served_within") == six_digits(solution.served_within(within))
    for name in shown.keys() - {"load"}:
        assert shown[name] == six_digits(getattr(solution, name) * factors.get(name, 1)), name


@needs_browser
def test_a_call_centre_is_in_its_authors_quantities_and_units(visit):
    page = visit(Queue.from_kendall("M/M/12+M", **CALLS))
    assert fields(page) == {"c": "12", "lam": "200", "mu": "3", "theta": "2"}
    assert page.locator(".control .unit").all_inner_texts() == ["servers", "/h", "min", "min", "s"]
    assert "Mean patience" in page.inner_text("#label-theta")
    assert_calls_show(page)
    assert page.inner_text("dd:has([data-measure=Wq])").endswith(" min")
    assert all(page.locator("dd .unit").all_inner_texts())

    type_in(page, c="14", lam="110/30min", mu="2,5", theta="90s", **{"service-level": "0.5min"})
    assert fields(page) == {"c": "14", "lam": "110/30min", "mu": "2,5", "theta": "90s"}
    assert page.inner_text("#message-lam") == "Read as 220 /h."
    assert page.inner_text("h1") == "The queue M/M/14+M"
    changed = {"arrival_rate": "220/h", "service_time": "150s", "patience": "90s"}
    assert_calls_show(page, 14, "30s", **changed)
    assert page.is_visible("#wait-curve polyline.served")
    assert_calls_show(type_in(page, theta="inf"), 14, "30s", **changed | {"patience": None})
    assert_says_only(type_in(page, c="9"), "Unstable")

    page.click("#reset")
    for text in ["1/3", "(1+2^2)*50%", "1e-1h+30 s"]:
        time = text if re.search("h", text) else f"({text})*1min"
        assert_calls_show(type_in(page, mu=text), service_time=time)
    refused = {"1,000": "two ways", "5/h": "wrong kind", "0": "above 0", "1/0": "finite"}
    refused |= dict.fromkeys(["5m", "1 000", "1.2.3", "3:20", "alert(1)"], "cannot be read")
    for text, words in refused.items():
        assert words in type_in(page, mu=text).inner_text("#message-mu")
        assert page.input_value("#field-mu") == text and not page.is_visible("#results")


@needs_browser
def test_a_huge_value_leaves_the_page_and_its_slider_usable(visit):
    page = visit(Queue.from_kendall("E2/M/3/6", **RATES))
    for key in ("lam", "N"):
        page.fill(f"#field-{key}", "")
        page.locator(f"#field-{key}").press_sequentially("1000000")
        assert float(fields(drag(page, key, 0.5))[key]) < 20
    page.click("#reset")
    assert type_in(page, kappa="7").inner_text("h1") == page.title() == "The queue E7/M/3/6"
    assert "no unit of time" in type_in(page, mu="5min").inner_text("#message-mu")
    type_in(page, mu="2", c="7")
    assert "cannot be less than the servers" in page.inner_text("#message-c")
    assert fields(page)["N"] == "6" and not page.is_visible("#results")
    assert_shows(type_in(page, N="9"), Queue.from_kendall("E7/M/7/9", **RATES))


@needs_browser
@pytest.mark.parametrize(
    ("notation", "more", "typed", "moved"),
    [
        ("M/M/c/N", {}, {"c": "4", "N": "11"}, "M/M/4/11"),
        ("D/M/3/3", {}, {"c": "5"}, "D/M/5/5"),
        ("M/M/c", {"waiting_room": 2}, {"c": "8", "R": "1"}, "M/M/8/9"),
        ("M/M/2//5", {}, {"c": "3", "K": "9"}, "M/M/3/9/9"),
        ("M/M/2/4/7", {}, {"N": "5", "K": "12"}, "M/M/2/5/12"),
    ],
)
def test_the_sizes_move(visit, notation, more, typed, moved):
    page = type_in(visit(Queue.from_kendall(notation, **RATES | more)), **typed)
    assert page.inner_text("h1") == f"The queue {moved}"
    assert_measures_show(page, Queue.from_kendall(moved, **RATES))


@needs_browser
def test_probabilities_stay_as_typed_and_may_be_0_as_may_theta(visit):
    def queue(chances, theta=1):
        return Queue(3, 8, "exponential", 2, 2, f"pmf([{chances}])", abandon_rate=theta)

    page = type_in(visit(queue("0.5, 0.3, 0.2")), beta1="0.2")
    assert "sum to 0.7" in page.inner_text("#message-beta1")
    type_in(page, beta2="0.3", beta3="0.5")
    assert [fields(page)[f"beta{k}"] for k in (1, 2, 3)] == ["0.2", "0.3", "0.5"]
    assert_measures_show(page, queue("0.2, 0.3, 0.5"))
    type_in(page, beta1="0.7", beta3="0", theta="0")
    assert_measures_show(page, queue("0.7, 0.3", 0))


def test_a_table_that_stops_says_what_probability_is_left():
    text = report(Queue.from_kendall("M/M/1", arrival_rate=4, service_rate=5), format="html")
    assert f"more than 15 customers is {0.8**16:.4g} over time" in text


def test_the_tables_are_in_the_authors_units_after_a_change():
    queue = Queue.from_kendall("M/M/1", arrival_rate="5/30min", service_rate="1/min")
    text = report(queue.replace(service_time="3min"), format="html")
    assert "Arrival rate: 5 /30 min. Mean service time: 3 min." in text
    # At a load of 1/2, the time in the system is twice that of a service.
    assert re.search(r"Mean time in the system.*\(min\)</th><td>6.0+<", text)
