import runpy
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[4] / "examples" / "imdb_actors.py"


@pytest.fixture
def run(monkeypatch, capsys):
    def lines(folder):
        monkeypatch.setattr("sys.argv", [EXAMPLE.name, str(folder)])
        runpy.run_path(str(EXAMPLE), run_name="__main__")
        return capsys.readouterr().out.splitlines()

    return lines


def test_it_prints_the_names_of_the_densest_group(run, tmp_path):
    (tmp_path / "person.csv").write_text("person_id,name\n1,C\n2,B\n3,A\n4,D\n5,E\n8,X\n9,Y\n")
    (tmp_path / "movie_actor.csv").write_text("movie_id,person_id\n1,1\n1,2\n2,3\n3,4\n3,5\n")
    (tmp_path / "movie_director.csv").write_text("movie_id,person_id\n1,8\n2,8\n3,9\n")
    assert run(tmp_path)[1:] == ["A", "B", "C"]


def test_it_finds_the_known_optimum_of_the_real_tables(run, data):
    heading, *names = run(data / "imdb_5000")
    assert heading.startswith("418 actors, with 34.66 links")
    assert len(names) == 418


def test_a_folder_without_the_tables_is_a_usage_error(run, tmp_path, capsys):
    (tmp_path / "person.csv").write_text("person_id,name\n1,A\n")
    with pytest.raises(SystemExit, match="2"):
        run(tmp_path)
    assert "movie_actor" in capsys.readouterr().err
