"""Accounts that retweet the same tweets within a minute of each other, again and again.

    python examples/coordinated_retweets.py RETWEETS OUTPUT.graphml

RETWEETS is a CSV or Parquet file with the columns account, tweet and ts, a timestamp. The groups
are printed, and their links are saved for Gephi. Saving them needs NetworkX.
"""

import argparse

import networkx

import relgraph


def main(retweets: str, output: str) -> None:
    file = "'" + retweets.replace("'", "''") + "'"
    with relgraph.connect() as db:
        graph = db.graph(
            f"{file}(account, tweet, ts)", within="60 seconds", min_shared=2, link_weight="count"
        )
        groups = graph.dense_subgraphs(min_density=0.5).aggregate("subgraph, list(node)")
        for number, accounts in groups.order("subgraph").fetchall():
            tweets = len(graph.evidence(accounts))
            print(f"Group {number}: {len(accounts)} accounts, together on {tweets} tweets")
            print("\n".join(f"  {account}" for account in sorted(accounts)))

        links = graph.to_networkx()
        links.remove_nodes_from(list(networkx.isolates(links)))
        networkx.write_graphml(links, output)
        print(f"Saved {links.number_of_edges()} links among {len(links)} accounts in {output}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("retweets")
    parser.add_argument("output")
    try:
        main(**vars(parser.parse_args()))
    except relgraph.RelgraphError as error:
        parser.error(str(error))
