import runpy
from pathlib import Path

import networkx as nx

EXAMPLE = Path(__file__).parents[2] / "examples" / "coordinated_retweets.py"


def test_the_example_finds_those_who_retweet_together_but_not_latecomers(tmp_path, capsys):
    rows = [f"bot{n},t{t},2024-05-0{t} 12:00:{n}0" for n in range(3) for t in (1, 2)]
    rows += [f"fan{n},t{t},2024-05-0{t} 1{3 + n}:00:00" for n in range(5) for t in (1, 2, 3)]
    (tmp_path / "it's.csv").write_text("\n".join(["account,tweet,ts", *rows]))
    runpy.run_path(str(EXAMPLE))["main"](str(tmp_path / "it's.csv"), str(tmp_path / "out.graphml"))
    assert "Group 1: 3 accounts, together on 2 tweets" in capsys.readouterr().out
    assert sorted(nx.read_graphml(tmp_path / "out.graphml")) == ["bot0", "bot1", "bot2"]
