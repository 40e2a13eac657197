import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from itertools import combinations, product

import pyarrow as pa
import pytest

from relgraph import RelgraphError

MARKUP = ["<script>document.title='ran'</script>", '"><img src=x>', "</svg>&amp;{{ 7*7 }}"]
KINDS = ["shared", "undirected", "bipartite", "directed"]


class Page(HTMLParser):
    """Tags, attribute names, and the text inside each kind of tag."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = [], set(), {}
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        if self.tags and data.strip():
            self.texts.setdefault(self.tags[-1], []).append(data)


def graph_of(db, pairs, **options):
    starts, ends = zip(*pairs, strict=True)
    db.connection.register("t", pa.table({"a": starts, "b": ends}))
    return db.graph("t(a, b)", **options)


def two_rings(names=("ann", "bob", "cy", "di")):
    return [*product(names, ["d1", "d2", "d3"]), *product(["x", "y"], ["d8", "d9"])]


@pytest.mark.parametrize("kind", KINDS)
def test_the_page_shows_the_rings_of_dense_subgraphs(db, kind, tmp_path):
    graph = graph_of(db, two_rings(), kind=kind)
    report = graph.report(tmp_path / "rings.html")
    assert (tmp_path / "rings.html").read_text("utf-8") == report.html
    assert report.rings.fetchall() == graph.dense_subgraphs().fetchall()
    page = Page(report.html)
    assert [text for text in page.texts["h2"] if text.startswith("Ring")] == ["Ring 1", "Ring 2"]
    assert {"ann", "x", "d1", "d9"} <= set(page.texts["bdi"])
    assert {"ann", "x", "d1", "d9"} <= set(page.texts["text"])


@pytest.mark.parametrize("kind", KINDS)
def test_every_line_of_a_picture_is_a_row_of_the_data(db, kind):
    pairs = [(f"s{a}", f"e{b}") for a, b in product(range(7), range(5)) if (a + 2 * b) % 4]
    ring = graph_of(db, pairs, kind=kind).report(count=1)._findings.rings[0]
    right = ring.drawn if kind == "undirected" else ring.ends
    drawn = {frozenset((ring.drawn[a].key, right[b].key)) for a, b in ring.links}
    keys = {item.key for item in (*ring.drawn, *right)}
    assert len(drawn) > 20
    assert drawn == {frozenset(pair) for pair in pairs if set(pair) <= keys}


def test_a_deep_path_is_drawn_to_its_ends(db):
    graph_of(db, two_rings())
    graph = db.graph("t(a, b) -> t(b, b[1])")
    (ring,) = graph.report()._findings.rings
    assert [(end.key, end.members, end.outsiders) for end in ring.ends] == [("d", 6, 0)]
    assert ring.links == [(member, 0) for member in range(6)]


def test_keys_and_titles_stay_text(db):
    pairs = [*product(MARKUP, MARKUP), ("a\u202eb\0", MARKUP[0])]
    report = graph_of(db, pairs).report(title=MARKUP[0])
    for html in (report.html, report._repr_html_()):
        page = Page(html)
        assert not {"script", "img", "link", "iframe"} & set(page.tags)
        assert not {"src", "style"} & page.attributes
        assert set(MARKUP) <= set(page.texts["bdi"])
        assert "\u202e" not in html
    assert "a\\u202eb\\x00" in report.html


def test_a_large_dull_ring_is_summarised_and_called_dull(db):
    report = graph_of(db, [(number, 0) for number in range(50_000)]).report()
    assert len(report.html) < 50_000
    assert "49,984 more" in report.html
    assert "max_fanout" in report.html


def test_a_graph_without_rings_says_so(db):
    report = graph_of(db, [(1, 1), (2, 2)]).report()
    assert "No rings" in report.html
    assert "No group" in report._repr_html_()


def test_a_bad_output_is_refused_and_leaves_nothing(db, tmp_path):
    graph = graph_of(db, two_rings())
    for output in (tmp_path, tmp_path / "no" / "rings.html", 5):
        with pytest.raises(RelgraphError, match="cannot save|count="):
            graph.report(output)
    assert not list(tmp_path.iterdir())


def test_a_notebook_shows_a_subgraph_with_its_evidence(db):
    graph = graph_of(db, list(combinations("abcde", 2)), kind="undirected")
    page = Page(graph.densest()._repr_html_())
    assert page.tags.count("path") == 10
    assert set(page.texts["bdi"]) == set("abcde")
    assert "svg" not in Page(graph.densest(method="stream")._repr_html_()).tags


PROBE = """<iframe src="rings.html" width="420" height="900"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, all = (selector) => [...page.querySelectorAll(selector)];
  const spills = (text) => {
    const own = text.getBoundingClientRect(), box = text.ownerSVGElement.getBoundingClientRect();
    return own.left < box.left || own.right > box.right || own.bottom > box.bottom;
  };
  document.querySelector("pre").textContent = JSON.stringify({
    styled: getComputedStyle(page.querySelector("section")).borderTopStyle,
    labels: all("text").length,
    spilled: all("text").filter(spills).length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    ran: page.title == "ran",
    loaded: page.querySelector("img").naturalWidth > 0,
  });
};
</script>"""


def test_chromium_lays_the_page_out_and_obeys_its_policy(db, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("needs Chromium on the PATH")
    names = [*MARKUP, "W" * 300, "漢字" * 40, *(f"account-{number}" for number in range(20))]
    pairs = [*product(names, ["W" * 300, "d2"]), *product(["x", "y"], ["d8", "d9"])]
    html = graph_of(db, pairs).report().html
    # Were escaping ever to fail, the policy alone must stop these.
    (tmp_path / "dot.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'
    )
    html = html.replace("<footer>", f'{MARKUP[0]}<img src="dot.svg"><footer>')
    (tmp_path / "rings.html").write_text(html, "utf-8")
    (tmp_path / "probe.html").write_text(PROBE)
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--allow-file-access-from-files"]
    flags += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    shown = subprocess.run(
        [browser, *flags, f"--user-data-dir={tmp_path}/profile", "--dump-dom", "probe.html"],
        cwd=tmp_path,
        env={**os.environ, "HOME": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=100,
        check=True,
    )
    found = json.loads(re.search("<pre>(.*)</pre>", shown.stdout)[1])
    assert found.pop("labels") > 20
    assert found == {"styled": "solid", "spilled": 0, "overflow": 0, "ran": False, "loaded": False}
