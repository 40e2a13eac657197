"""The densest group of actors who worked with the same directors.

    python examples/imdb_actors.py FOLDER

The folder holds the tables movie_actor (movie_id, person_id), movie_director (movie_id,
person_id) and person (person_id, name), as Parquet or CSV files.
"""

import argparse

import relgraph

PATH = "movie_actor(person_id, movie_id) -> movie_director(movie_id, person_id)"


def main(folder: str) -> None:
    with relgraph.connect(folder) as db:
        best = db.graph(PATH).densest(method="exact")
        names = best.nodes.join(db.sql("FROM person"), "node = person_id").select("name")
        print(f"{best.size} actors, with {best.density:.2f} links for each. No group is denser.")
        for (name,) in names.order("name").fetchall():
            print(name)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder")
    try:
        main(parser.parse_args().folder)
    except relgraph.RelgraphError as error:
        parser.error(str(error))
