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
    listeners["request"] = lambda x: x.url == path.as_uri() or events.append(x.url)

    def opened(queue, width=1200, scripts=True, **options):
        report(queue, path, **options)
        page = tab(scripts)
        page.set_viewport_size({"width": width, "height": 900})
        page.emulate_media(media="screen")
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
    page.wait_for_selector("#outcome[aria-busy=false]")
    return page


def fields(page):
    return {x.get_attribute("id")[6:]: x.input_value() for x in page.locator("[type=number]").all()}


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


def assert_shows(page, queue):
    """That the measures, the chart's numbers and the heat map are those that Python gives."""
    solution, cells = solved(queue), settled(page).locator("[data-measure]")
    shown = dict(cells.evaluate_all("xs => xs.map(x => [x.dataset.measure, x.innerText])"))
    assert cells.first.is_visible() and len(shown) >= 9
    for name in shown.keys() - {"load"}:
        assert float(shown[name]) == six_digits(getattr(solution, name)), name
    assert_figures_show(page, queue)


def assert_says_only(page, words):
    assert words in settled(page).inner_text("#problem")
    assert settled(page).inner_text("#outcome").strip() == page.inner_text("#problem").strip()


@needs_browser
def test_dragging_a_slider_moves_everything_before_it_is_let_go(visit):
    page = visit(PAPER)
    assert fields(page) == {"lam": "5", "mu": "2"}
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
    assert_shows(page, Queue(**start))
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
    values = {key.rstrip("_"): value for key, value in fields(page).items()}
    assert all(0.1 <= float(x) <= 10 for x in values.values())
    assert_shows(page, queue.subs(**values))


@needs_browser
def test_an_unstable_setting_says_so_in_place_of_numbers(visit):
    page = visit(Queue.from_kendall("M/M/3", arrival_rate=7, service_rate=2))
    assert_says_only(page, "Unstable: the load is 1.167")
    page.fill("#field-mu", "1.1")
    page.fill("#field-lam", "3.3")  # in doubles, 3.3 < 3 * 1.1
    assert_says_only(page, "Unstable: the load is 1,")
    page.fill("#field-lam", "3.29999999999")
    assert_says_only(page, "too near 1")
    page.fill("#field-lam", "3")
    assert_shows(page, Queue.from_kendall("M/M/3", arrival_rate=3, service_rate=1.1))
    assert not page.is_visible("#problem")


@needs_browser
@pytest.mark.parametrize(
    ("law", "typed"),
    [
        (
            "erlang(k=2)",
            [
                ("mu", "", "Service rate: give a number above 0"),
                ("lam", "-1", "Arrival rate: give a number above 0"),
                ("kappa", "2.5", "must be a whole number"),
                ("lam", "1e300", "too extreme"),
            ],
        ),
        (HYPER.format("0.8, 0.2", "8, 2"), [("q1", "1.5", "above 0 and below 1")]),
        ("uniform(low=0.1, high=0.3)", [("t_min", "0.4", "not valid: the model needs")]),
    ],
)
def test_an_invalid_setting_says_so_in_place_of_numbers(visit, law, typed):
    page = visit(Queue(3, 6, law, 5, 2))
    for key, text, words in typed:
        page.fill(f"#field-{key}", text)
        assert_says_only(page, words)
        page.click("#reset")
    assert_shows(page, Queue(3, 6, law, 5, 2))


@needs_browser
def test_the_keyboard_reaches_and_moves_every_control(visit):
    page = visit(PAPER)
    for key in ["Tab", "ArrowUp", "Tab", "ArrowRight", "Tab", "Tab", "ArrowLeft"]:
        page.keyboard.press(key)
    assert_shows(page, Queue.from_kendall("D/M/3/6", arrival_rate=5.2, service_rate=1.98))
    assert page.get_by_role("slider", name="Service rate").input_value() == "1.98"
    for key in ["Tab", "Enter", "Tab", "Enter"]:
        page.keyboard.press(key)
    assert fields(page) == {"lam": "5", "mu": "2"}
    assert page.is_visible("#chances table")


@needs_browser
def test_on_a_phone_only_the_mathematics_scrolls_sideways(visit):
    page = visit(PAPER, width=320)
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    box = page.wait_for_selector('[aria-label="The transition matrix"][tabindex="0"]')
    assert box.evaluate("x => x.scrollWidth > x.clientWidth")


@needs_browser
def test_in_print_the_values_stay_and_nothing_is_cut_off(visit):
    page = visit(PAPER, width=670)  # A4 within its margins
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
        ("-c 2 -N 4 --arrivals lognormal(cv=1.5)", "lognormal arrivals"),
        ("M/M/3 --batch fixed(2) --arrival-rate 1 --service-rate 2", "unlimited room with batches"),
    ],
)
def test_a_page_is_static_and_says_why_if_javascript_lacks_the_model(cli, tmp_path, queue, reason):
    cli(f"report {queue} -o queue.html")
    text = (tmp_path / "queue.html").read_text("utf-8")
    assert re.search(f"This page is static.*{reason}", text)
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


def assert_measures_show(page, queue, load):
    cells = settled(page).locator("[data-measure]")
    shown = dict(cells.evaluate_all("xs => xs.map(x => [x.dataset.measure, +x.innerText])"))
    assert shown.pop("load") == six_digits(load)
    assert shown == {name: six_digits(getattr(solved(queue), name)) for name in shown}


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
    page.fill("#field-omega21", "0.2")
    moved = Queue(2, 4, BURSTY.replace("0.1", "0.2"), service_rate=1)
    assert_measures_show(page, moved, (2.3 + 0.6) / 2 / 2)


@needs_browser
@pytest.mark.parametrize("capacity", [4, None])
def test_the_heat_map_of_a_process_has_every_phase(visit, capacity):
    page = visit(Queue(2, capacity, "map(D0=[[-3, 0], [0, -1]], D1=[[0, 3], [1, 0]])", None, 1))
    titles = page.locator("#heat-map title").all_text_contents()
    # The next arrival comes before the service ends, at the rate 3 or 1 against 1.
    assert "From 0 (phase 1) to 1 (phase 2): 0.750000" in titles
    assert "From 0 (phase 2) to 1 (phase 1): 0.500000" in titles
