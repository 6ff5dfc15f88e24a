"""What the report says, and how it behaves in a browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pandas as pd
import pytest

from resight.report.page.headings import readable
from resight.report.survival.answer import survival_answer
from resight.report.survival.seasons import hardest_season
from tests.helpers import SEASONS, fit, rates, run, simulated

PROJECTION = {
    "stages": ["<b>adult"],
    "matrix": [["S + F"]],
    "fecundity": ["F"],
    "rates": {"S": {"from": "phi"}, "F": {"mean": 0.3, "sd": 0.1}},
    "scenarios": {"fewer young": {"scale": {"F": 0.5}}},
}
# The report forbids scripts, so a page of our own measures it in a frame of each width.
PROBE = """<iframe src="report.html" width="1280"></iframe><iframe src="report.html" width="360"></iframe>
<pre></pre><script>onload = () => document.querySelector("pre").textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({contentWindow: view, contentDocument: page}) => {
    const hidden = () => [...page.querySelectorAll(".table")].filter(table => !table.offsetHeight).length;
    const folded = hidden();
    page.querySelectorAll("label").forEach(label => label.click());
    return {
      folded, unfolded: hidden(), width: view.innerWidth,
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      images: [...page.images].map(image => image.complete && image.naturalWidth > 0),
      fetched: view.performance.getEntriesByType("resource").map(entry => entry.name),
    };
  }))</script>"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "log.csv"
    phi = [{"season": "winter", "value": 0.5}, {"season": "summer", "value": 0.9}]
    data = simulated(calendar={"seasons": SEASONS}, animals=2500, years=[2001, 2008], phi=phi, sightings=3)
    data.to_csv(path, index=False)
    model = {"phi": "~ season", "p": "~ time", "method": "ml"}
    return {"seed": 1, "data": {"file": str(path), "simulated": True}, "seasons": SEASONS, "model": model}


@pytest.fixture(scope="module")
def written(study, tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    return run(study | {"projection": PROJECTION}, out), out


def test_it_opens_with_the_answer_and_shows_only_what_ran(written):
    results, out = written
    page = (out / "report.html").read_text(encoding="utf-8")
    opening = page[: page.index("<nav>")]
    assert f"Lambda is {float(results.projection.lambda_.mean()):.3f} (95% interval" in opening
    for words in (
        "Simulated data",
        "rests on apparent survival",
        "most</dt><dd>S (apparent survival). ",
        "next</dt><dd>F (fecundity). ",
    ):
        assert words in opening
    assert re.findall(r'<h2 id="part-\d+">(.*)</h2>', page) == [
        "The data as read",
        "Survival",
        "Does the model fit?",
        "The life cycle and its growth rate",
        "Elasticities",
        "Scenarios",
        "The projected trend",
        "Convergence",
        "Methods",
    ]
    assert "<b>" not in page
    assert not re.search(r'(src|href)="(?!data:|#)|url\(|@import', page)


def test_the_hardest_season_is_found(written):
    assert "winter is lowest is over 0.99" in hardest_season(written[0].fit)


def test_survival_alone_is_an_answer():
    plain = fit(simulated(animals=300, occasions=5, phi=0.7, p=0.5))
    assert survival_answer(plain)[0].startswith(f"Apparent survival per year is {rates(plain)[0]:.3f} (95%")


def test_a_confounded_rate_is_no_part_of_the_answer():
    timed = fit(simulated(animals=2000, occasions=5, phi=0.7, p=0.5), "time", "time")
    lines = survival_answer(timed)
    assert lines[0].count("95% interval") == 3
    assert "leave out 1 rate" in lines[1]


def test_methods_follow_the_method(study, written):
    text = written[0].methods()
    assert all(words in text for words in ("simulated", "maximum likelihood", "phi ~ season; p ~ time"))
    assert not re.search("Priors|posterior|half-years|stochasticity", text)
    model = {"method": "bayes", "chains": 2, "draws": 100, "priors": {"phi": {"median": 0.8, "sd": 0.5}}}
    text = run(study | {"model": model}).methods()
    assert all(
        words in text for words in ("for phi, intercept mean 1.39 and SD 0.5", "2 chains of 100 draws")
    )
    assert "failed its convergence checks" in text
    assert not re.search("maximum likelihood|lambda|Seasons began", text)


def test_a_tuned_lambda_is_called_an_assumption():
    results = run({"projection": {"matrix": [["S + F"]], "rates": {"S": 0.7, "F": {"tune": 1.0}}}})
    assert "lambda is an assumption" in results.methods()
    assert "S (fixed at 0.7)" in results.methods()
    assert "We analysed" not in results.methods()


def test_an_interval_stands_beside_its_estimate():
    table = pd.DataFrame({"lambda": [1.0], "p_lower": [0.0], "lambda_lower": [0.9], "lambda_upper": [1.1]})
    assert readable(table).iloc[0].to_dict() == {
        "λ": 1.0,
        "95% interval": "0.900\xa0to\xa01.100",
        "P(difference < 0)": "<\xa00.001",
    }


def test_in_a_browser_at_desktop_and_phone_widths(written, tmp_path):
    if not (chromium := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    shutil.copy(written[1] / "report.html", tmp_path)
    (tmp_path / "probe.html").write_text(PROBE, encoding="utf-8")
    flags = "headless disable-gpu disable-background-networking disable-component-update no-first-run"
    flags += " allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [chromium, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path / 'profile'}"]
    done = subprocess.run(
        [*command, (tmp_path / "probe.html").as_uri()], capture_output=True, encoding="utf-8", timeout=60
    )
    found = re.search("<pre>(.+)</pre>", done.stdout)
    assert found, done.stderr
    views = json.loads(html.unescape(found[1]))
    assert [view["width"] for view in views] == [1280, 360]
    for view in views:
        assert view["overflow"] == 0
        assert view["images"] == [True] * len(list(written[1].glob("figures/*.svg")))
        assert view["fetched"] == []
        assert view["folded"] > view["unfolded"] == 0
